"""Nothing of the user's is overwritten, lost or passed on unasked. The storms after Kuji are made up."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.export import files, recipe
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.store import tested
from bayesinfra.store.migrate import folders
from tests.findings import refused

FIXTURES = Path(__file__).parents[1] / "fixtures"
HEAD = "event,caissons,slid,limit_friction\n"


def storm(name, slid=11):
    return pd.read_csv(io.StringIO(f"{HEAD}{name},40,{slid},0.5"))


@pytest.fixture(scope="module")
def kuji():
    return bi.fit("kuji")


def text_of(content):
    """All that a file holds, unpacked."""
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def test_a_fit_is_replaced_only_by_one_that_has_its_records(kuji, cli, tmp_path):
    kuji.save("a.nc")
    Path("b.csv").write_text(HEAD + "B,40,11,0.5\n")
    outcome = cli("fit", "friction", "b.csv", "-o", "a.nc")
    assert (outcome.code, "1 row of records that this fit lacks" in outcome.err) == (2, True)
    with refused("records_lost"):
        bi.fit("friction", "b.csv").save("a.nc")
    assert cli("fit", "friction", "b.csv", "kuji", "-o", "a.nc").code == 0
    assert cli("fit", "friction", "b.csv", "-o", "a.nc", "--force").code == 0
    assert bi.load(tmp_path / "a.nc").records["event"].tolist() == ["B"]


def test_a_page_of_the_users_is_not_replaced_by_any_command(kuji, cli):
    kuji.save("a.nc")
    Path("list.csv").write_text("caissons,limit_friction\n10,0.5\n")
    Path("out").mkdir()
    for name in ("index.html", "out/index.html"):
        Path(name).write_text(own := "<!doctype html>\n<html><head></head><body>Our harbour</body></html>")
    for command in (
        "report a.nc -o index.html",
        "fit kuji -o b.nc --report index.html",
        "forecast a.nc list.csv --report index.html",
        "backtest a.nc --report index.html",
        "assess seawall-repair -o index.html",
        "batch friction kuji --by site -o out",
        "demo -o out",
    ):
        assert "was not overwritten" in cli(*command.split()).err
    assert Path("index.html").read_text() == Path("out/index.html").read_text() == own
    for flags in (["--force"], []):
        assert cli("forecast", "a.nc", "list.csv", "--report", "index.html", *flags).code == 0


def test_a_library_of_curves_is_not_taken_for_our_export(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    ours, theirs = tmp_path / "curves.csv", tmp_path / "library.csv"
    content = b"ID,Incomplete,Demand-Type,Demand-Unit,Demand-Offset,Demand-Directional,LS1-Family,LS1-Theta_0\n"
    for _ in range(2):
        files.write(ours, content, "pelicun")
    theirs.write_bytes(content)
    ours.write_bytes(content + b"mine,0,Peak Ground Acceleration,g,0,1,lognormal,0.3\n")
    for path in (ours, theirs):
        with refused("not_ours"):
            files.write(path, content, "pelicun")


def test_damage_anywhere_in_a_fit_file_is_refused(kuji, tmp_path):
    kuji.save(path := tmp_path / "a.nc")
    whole = path.read_bytes()
    damaged = [whole[:-cut] for cut in (1, 51, 5000)]
    for start in (*range(8, len(whole) - 4096, 4096), len(whole) - 4096):
        damaged.append(whole[:start] + bytes(4096) + whole[start + 4096 :])
    for content in set(damaged) - {whole}:
        path.write_bytes(content)
        with refused("checksum"):
            bi.load(path)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the size of files")
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    "command", ["read maxima chubu-wind", f"export {FIXTURES / 'kuji-format1-pymc6.nc'} -o a.xlsx"]
)
def test_a_full_disk_is_an_error_with_a_message(tmp_path, command, unbuffered):
    import resource

    with (tmp_path / "out.csv").open("w") as out:
        ended = subprocess.run(
            [sys.executable, "-B", "-m", "bayesinfra", *command.split()],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)),
        )
    assert (ended.returncode, "could not be" in ended.stderr, "Traceback" in ended.stderr) == (2, True, False)
    assert not (tmp_path / "a.xlsx").exists()


def test_a_back_test_outlives_an_update_and_says_so(kuji, tmp_path):
    kuji.update(storm("B")).backtest(save=tmp_path / "a.nc")
    fit = bi.load(tmp_path / "a.nc")
    fit = tested.with_result(fit, fit.tested, say("Few held."), [Finding("too_narrow", say("Too sure."))])
    fit.update(storm("C", 9)).update(storm("D", 7)).save(tmp_path / "a.nc")
    later = bi.load(tmp_path / "a.nc")
    assert later.tested["rows"] == fit.tested["rows"]
    (warning,) = (note for note in later.warnings if note.code == "too_narrow")
    assert warning.values["step"] == 2
    assert warning.message.count("made before") == tested.shown(later)["sentence"].count("made before") == 1
    without = later.retract(1)
    without.report(tmp_path / "a.html", appendix=False)
    assert without.tested["rows"] == [] and "made before" in (tmp_path / "a.html").read_text()


def test_what_is_handed_on_has_no_folder_and_no_row_that_was_taken_back(kuji, tmp_path):
    (folder := tmp_path / "confidential").mkdir()
    for name, row in {"b": "Mistake,40,39,0.35", "c": "C,98765,3,0.35", "d": "C,40,3,0.35"}.items():
        (folder / f"{name}.csv").write_text(f"{HEAD[:-1]},remark\n{row},x\n")
    fit = kuji.update(folder / "b.csv").update(folder / "c.csv").update(folder / "d.csv", replace=True).retract(1)
    fit.save(tmp_path / "a.nc")
    fit.report(tmp_path / "a.html", appendix=False)
    assert b"confidential" not in (tmp_path / "a.nc").read_bytes()
    assert "Mistake" in set(bi.load(tmp_path / "a.nc").ledger.rows["event"])
    assert fit.trace["records"].sizes["row"] == 2
    for content in ((tmp_path / "a.html").read_bytes(), files.of_fit(fit, "xlsx").content, recipe.to_zip(fit)):
        assert [word for word in (b"confidential", b"Mistake", b">98765<", b"98,765") if word in text_of(content)] == []


def test_an_old_fit_shows_no_folders():
    paths = ["C:\\Users\\me\\a.xlsx", "/home/me/2020/a.xlsx", "datasets/kuji.csv (bundled)"]
    notes = [{"message": f"{paths[0]}, row 3: in m/s."}, {"message": "/home/me/my tracks/b.txt: 3 left out, in m/s."}]
    saved = {"history": [{"sources": [{"name": path} for path in paths], "notes": notes}]}
    found, rows = folders.without_folders(saved, pd.DataFrame({"_file": [f"{paths[0]} [Data]", paths[1]]}))
    (step,) = found["history"]
    assert [each["name"] for each in step["sources"]] == ["a.xlsx", "a.xlsx (2)", paths[2]]
    assert [each["message"] for each in step["notes"]] == ["a.xlsx, row 3: in m/s.", "b.txt: 3 left out, in m/s."]
    assert rows["_file"].tolist() == ["a.xlsx [Data]", "a.xlsx (2)"]


@pytest.mark.parametrize(
    "flags", [["--draws", "100000000"], ["--tune", "100000000"], pytest.param(["--seed", "9" * 5000], id="seed")]
)
def test_a_setting_past_its_limit_is_refused(cli, flags):
    assert cli("fit", "kuji", *flags).code == 2


def test_a_seed_of_thousands_of_digits_in_python():
    with refused("bad_value"):
        bi.fit("kuji", seed=10**5000)
