"""Workbooks, and fragility curves for other programs, from the bundled simulated quays and Kuji."""

import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.engine.results import Ranged, Share, Table
from bayesinfra.export import workbook
from bayesinfra.export.sheets import in_numbers
from tests.findings import refused

INTENSITIES = [0.1, 0.2, 0.4, 0.8]
NRML = {"": "http://openquake.org/xmlns/nrml/0.5"}


@pytest.fixture(scope="module")
def quays():
    return bi.fit("simulated-quays", event_scatter=False)


@pytest.fixture(scope="module")
def chances(quays):
    """The fit's own, by group, state and intensity."""
    table = quays.predict("exceedance", intensity=INTENSITIES)
    return {name.replace(" ", "_"): rows["mean"].to_numpy().reshape(3, -1) for name, rows in table.groupby("group")}


def sheet(path, name):
    return pd.read_excel(path, sheet_name=name, engine="openpyxl")


def test_a_fits_workbook_holds_its_numbers_with_units(cli, quays):
    quays.save("quays.nc")
    assert cli("export", "quays.nc", "--to", "xlsx", "--json").json["file"] == "quays.xlsx"
    book = openpyxl.load_workbook("quays.xlsx")
    assert quays.answer.sentence in [cell for row in book["Answer"].values for cell in row]
    np.testing.assert_allclose(sheet("quays.xlsx", "Parameters")["median"], quays.summary()["median"])
    assert set(sheet("quays.xlsx", "Results")["unit"]) == {"g"}
    records = sheet("quays.xlsx", "Records")
    assert sorted(records["intensity (g)"]) == sorted(bi.read("simulated-quays")["intensity"])
    assert sheet("quays.xlsx", "History")["rows added"].tolist() == [len(records)]


def test_the_curves_behind_a_figure_are_the_fits_predictions(quays, tmp_path):
    quays.export(tmp_path / "quays.xlsx")
    title, _, header, *rows = openpyxl.load_workbook(tmp_path / "quays.xlsx")["Figure 1"].values
    group = title[0].partition(": ")[2]
    assert header[2] == "x: intensity (g)"
    line, band = ([row for row in rows if row[:2] == ("state slight", kind)][30] for kind in ("line", "band"))
    wanted = quays.predict("exceedance", intensity=line[2], group=group).iloc[0]
    drawn = [line[3], band[3], band[header.index("y to")]]
    np.testing.assert_allclose(drawn, wanted[["median", "lower", "upper"]].astype(float), atol=0.015)


def test_gumbel_paper_is_given_by_return_period(tmp_path):
    fit = bi.load(Path(__file__).parents[1] / "fixtures" / "chubu-wind-format1.nc")
    fit.export(tmp_path / "chubu.xlsx")
    title, _, header, *rows = openpyxl.load_workbook(tmp_path / "chubu.xlsx")["Figure 2"].values
    assert ("Gifu" in title[0], header[2:4]) == (True, ("x: return period (years)", "y: annual maximum (m/s)"))
    _, _, period, level, *_ = rows[40]
    assert level == pytest.approx(fit.predict("return_level", period=period, group="Gifu")["median"].item(), rel=0.005)


def test_a_tables_results_become_numbers_and_its_labels_stay(tmp_path):
    cells = {"station": ["007", "1.10"], "age": [Ranged(1200, 950, 1400), "never"], "best": [Share(0.25), Share(0.75)]}
    frame = in_numbers(Table("", pd.DataFrame(cells))).frame.astype(object).fillna("")
    assert frame.to_dict("list") == {
        "station": ["007", "1.10"],
        "age": [1200, "never"],
        "age, lower": [950, ""],
        "age, upper": [1400, ""],
        "best (%)": [25, 75],
    }
    fit = bi.load(Path(__file__).parents[1] / "fixtures" / "chubu-wind-format1.nc")
    fit.export(tmp_path / "chubu.xlsx")
    _, _, header, row, *_ = openpyxl.load_workbook(tmp_path / "chubu.xlsx")["Tables"].values
    wanted = fit.predict("return_level", period=100, group=row[0])["upper"].item()
    assert row[header.index("100 years, upper")] == pytest.approx(wanted)


def test_text_stays_text_and_a_long_table_goes_on_in_the_next_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    frame = pd.DataFrame({"=name": ["=1+1", "007", "http://example.test", "岐阜"], "value": [1.5, np.nan, np.inf, 2]})
    (tmp_path / "book.xlsx").write_bytes(workbook.to_bytes({"Rows": [Table("", frame)]}))
    first, second = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert list(first.values) == [("=name", "value"), ("=1+1", 1.5), ("007", None), ("http://example.test", "inf")]
    assert all(cell.data_type == "s" and not cell.hyperlink for cell in first["A"])
    assert (second.title, list(second.values)[1]) == ("Rows 2", ("岐阜", 2))


def test_a_forecast_and_a_study_go_to_a_workbook(cli):
    cli("fit", "kuji")
    Path("next.csv").write_text("site,caissons,limit_friction\nnorth,40,0.5\nsouth,30,0.4\n")
    rows = cli("forecast", "kuji.nc", "next.csv", "--xlsx", "next.xlsx", "--json").json["rows"]
    np.testing.assert_allclose(sheet("next.xlsx", "Each row")["mean"], [row["mean"] for row in rows[:2]])
    assert "selection" in set(sheet("next.xlsx", "Warnings")["code"])
    study = cli("export", "seawall-repair", "-o", "study.xlsx", "--json").json
    assert sheet("study.xlsx", "Results")["name"].tolist() == [row["name"] for row in study["rows"]]
    assert sheet("study.xlsx", "Inputs")["key"].tolist() == [each["key"] for each in study["inputs"]]
    assert "no fragility curves" in cli("export", "kuji.nc", "--to", "pelicun").err


def test_only_an_untouched_export_is_replaced(cli, quays):
    quays.save("quays.nc")
    assert [cli("export", "quays.nc").code for _ in range(2)] == [0, 0]
    edited = openpyxl.load_workbook("quays.xlsx")
    edited.properties.lastModifiedBy = "someone else"
    edited.save("quays.xlsx")
    Path("quays.csv").write_text("intensity,failed\n")
    for arguments in ([], ["-o", "quays.nc"], ["--to", "pelicun", "--demand", "PGA"]):
        assert "not overwritten" in cli("export", "quays.nc", *arguments).err
    assert Path("quays.csv").read_text() == "intensity,failed\n"
    assert "End it in .xlsx" in cli("export", "quays.nc", "-o", "book.csv").err
    assert cli("export", "quays.nc", "--force").code == 0


def test_pelicuns_curves_hold_the_fits_uncertainty_as_closely_as_is_said(quays, chances, tmp_path):
    table = quays.export(tmp_path / "curves.csv", "pelicun", demand="PGA", unit="m/s2")
    said = float(table.attrs["remarks"][-1]["message"].split("within ")[1].split()[0]) / 100
    assert said < 0.02
    for name, row in pd.read_csv(tmp_path / "curves.csv", index_col="ID").iterrows():
        assert (row["Demand-Type"], row["Demand-Unit"]) == ("Peak Ground Acceleration", "mps2")
        for state, wanted in enumerate(chances[name], 1):
            curve = stats.lognorm(row[f"LS{state}-Theta_1"], scale=row[f"LS{state}-Theta_0"])
            np.testing.assert_allclose(curve.cdf(9.80665 * np.array(INTENSITIES)), wanted, atol=1.05 * said)


def test_openquakes_curves_have_the_arithmetic_moments_of_the_same_capacity(quays, tmp_path):
    table = quays.export(tmp_path / "curves.xml", "openquake", demand="Sa(0.3 s)")
    root = ElementTree.parse(tmp_path / "curves.xml")
    assert root.find(".//limitStates", NRML).text == "slight moderate severe"
    assert {each.get("imt") for each in root.iterfind(".//imls", NRML)} == {"SA(0.3)"}
    medians, dispersions = (table.loc[table["name"] == name, "mean"] for name in ("median", "dispersion"))
    for node, median, dispersion in zip(root.iterfind(".//params", NRML), medians, dispersions, strict=True):
        capacity = stats.lognorm(dispersion, scale=median)
        assert [float(node.get(key)) for key in ("mean", "stddev")] == pytest.approx(
            [capacity.mean(), capacity.std()], rel=1e-5
        )


@pytest.mark.parametrize(
    ("to", "keys", "rule"),
    [
        ("excel", {}, "Valid: xlsx, pelicun, openquake"),
        ("xlsx", {"unit": "g"}, "keeps the fit's units"),
        ("pelicun", {"demand": "Peak Gust Wind Speed"}, "cannot be in g"),
        ("pelicun", {"demand": "Sa"}, "Spectral Acceleration|1.0"),
        ("openquake", {"demand": "PGA", "unit": "gal"}, "Valid: g"),
    ],
)
def test_what_another_program_would_misread_is_refused(quays, tmp_path, to, keys, rule):
    with pytest.raises(bi.InputError) as refusal:
        quays.export(tmp_path / "out", to, **keys)
    assert rule in str(refusal.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("program", "file"), [("pelicun", "curves.csv"), ("openquake", "curves.xml")])
def test_each_programs_own_reader_gives_the_fits_chances(quays, chances, tmp_path, program, file):
    if not (python := os.environ.get("BAYESINFRA_PEERS_PYTHON")):
        pytest.skip("`make peers` installs pelicun and OpenQuake, and runs this")
    quays.export(tmp_path / file, program, demand="PGA")
    command = [python, Path(__file__).with_name("peer_reader.py"), program, tmp_path / file, *map(str, INTENSITIES)]
    theirs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()[-1])
    assert theirs.keys() == chances.keys()
    gap = max(np.abs(theirs[name] - chances[name]).max() for name in chances)
    print(f"{program} differs by at most {gap:.4f}")
    assert gap < 0.02


def test_openquake_gets_its_own_units_and_names_as_given():
    from bayesinfra.export import programs

    openquake = programs.PROGRAMS["openquake"]
    for demand in ("AvgSA", "AvgSA(0.6)", "Sa_avg2(1.0)"):
        assert programs._fixed_unit(openquake, demand, None, "gal") == "g"
    with refused("no_unit"):
        programs._fixed_unit(openquake, "Unheard", None, "gal")
    names = ["CR/LFINF+CDL/H:2", "W/H:1-2"]
    assert programs._identifiers(names, openquake) == names
