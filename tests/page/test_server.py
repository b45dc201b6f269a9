"""The page over plain HTTP: whom it refuses, where it may read and write, and what it shares with the command line."""

import io
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import openpyxl
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.findings import remedies
from bayesinfra.findings.text import say
from bayesinfra.page import folder, forms, guard
from bayesinfra.page.advice import as_field
from tests.page.conftest import serving
from tests.page.requests import FIXTURES, STORM, ask, finished, run, upload, zipped
from translation.sources import keys


@pytest.fixture(scope="module")
def kuji(served):
    assert "0.55" in run(served, "model/friction/example", example="kuji")
    return served.folder / "kuji.nc"


def test_only_the_printed_address_from_its_own_origin_is_served(served):
    host = urlsplit(served.address).netloc
    assert host.startswith("127.0.0.1:")
    assert ask(served, "")[0] == ask(served, "", Origin=f"http://{host}", Sec_Fetch_Site="same-origin")[0] == 200
    assert [ask(served, path)[0] for path in ("/", "/static/screen.js", "/wrong/", "/%C3%A9/")] == [403] * 4
    for headers in (
        {"Host": f"example.test:{host.partition(':')[2]}"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "same-site"},
    ):
        assert ask(served, "upload/fit", {"called": "foreign", "cells": STORM}, **headers)[0] == 403
    assert not (served.folder / "records" / "foreign.txt").exists()


def test_an_oversized_upload_is_refused_before_it_is_sent(served):
    status, text, _ = ask(served, "upload/fit", body=b"", Content_Length=str(guard.MOST_BYTES + 1))
    assert (status, str(guard.TOO_LARGE) in text) == (413, True)


def test_a_port_in_use_is_bad_input(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("serve", "--port", taken.getsockname()[1], "--no-browser")
    assert (result.code, "--port 0" in result.err) == (2, True)


def test_nothing_outside_the_folder_is_read_or_written(served):
    outside = served.folder.parent / "outside.csv"
    outside.write_text(STORM.format("private"))
    (served.folder / "link.csv").symlink_to(outside)
    for name in (outside, "../outside.csv", "link.csv", "../*.csv", "~/outside.csv", "-", "."):
        for form in (
            {"model": "friction", "file": name},
            {"model": "directional", "option.track": name},
            {"model": "fragility", "read.map": name},
        ):
            status, text, _ = ask(served, f"form/fit?{urlencode(form)}")
            assert (status, "only files inside" in text) == (400, True)
        for key in ("key.hazard.fit", "key.hazard.curve", "key.assets.file"):
            assert (
                "only files inside" in ask(served, ask(served, "form/study", {"study": "annual-risk", key: name})[2])[1]
            )
        assert ask(served, "compare", {"fit": name})[0] == 400
    assert ask(served, "fit/link.csv/download/nc")[0] == 400
    assert upload(served, "../../escaped.csv", STORM.format("a"))[0] == 303
    assert (served.folder / "records" / "escaped.csv").is_file()
    assert sorted(path.name for path in served.folder.parent.iterdir()) == ["fits", "outside.csv"]


def test_no_model_file_is_run(served):
    code = "open('ran', 'w')"
    (served.folder / "own.py").write_text(code)
    assert upload(served, "uploaded.py", code)[0] == 400
    assert ask(served, "form/fit", {"model": "own.py"})[0] == 400
    assert ask(served, "form/fit", {"model": "directional", "option.typhoon_factor": "own.py"})[0] == 400
    assert ask(served, "model/friction/example", {"example": "own.py"})[0] == 400
    assert ask(served, "study/annual-risk/example", {"example": "own.py"})[0] == 400
    (served.folder / "own.toml").write_text('model = "own.py"')
    refused = ask(served, "form/study", {"study": "repair-programme", "key.deterioration.fit": "own.toml"})[2]
    assert "that is not a fit" in ask(served, refused)[1]
    assert not (served.folder / "ran").exists()


def test_an_upload_never_replaces_another_file(served):
    places = [upload(served, "same.csv", STORM.format(event))[2] for event in "aba"]
    assert places[0] == places[2] != places[1]
    assert (served.folder / "records" / "same.csv").read_text() == STORM.format("a")


@pytest.mark.parametrize("name", bi.models())
def test_every_model_has_a_question_and_a_form_that_reads_its_example(served, name):
    example = re.search(r'name="cells" value="(.*?)">', ask(served, f"model/{name}")[1], re.DOTALL)[1]
    text = ask(served, ask(served, "upload/fit", {"model": name, "cells": example})[2])[1]
    assert "understood</h3>" in text
    assert re.search(rf'/model/{name}"><strong>[^<]+\?</strong>', ask(served, "")[1])


@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("*-format1.nc")), ids=lambda path: path.stem)
def test_a_fit_of_every_model_has_its_screens(served, saved):
    shutil.copy(saved, served.folder)
    text = ask(served, f"fit/{saved.name}")[1]
    assert bi.load(saved).title in text
    if saved.stem.startswith(("chubu", "tarumi")):  # the second is a published table, with no times
        assert ("Back-test</button>" in text) == saved.stem.startswith("chubu")
    assert "Fit again" in ask(served, f"form/refit?fit={saved.name}")[1]


def test_a_flat_prior_is_called_flat_and_is_not_drawn_as_a_belief(served):
    text = ask(served, "form/fit?model=peaks")[1]
    assert (text.count("almost flat"), text.count("<svg")) == (2, 2)


def test_choices_over_the_columns_become_roles_and_units():
    form = {"role.日": "time", "role.時": "time", "role.v": "=value", "unit.v": "knots", "role.id": "-station"}
    form |= {"read.where": "year>=2000; class=A,B", "read.fill": "group = north"}
    assert forms.reading(form) == {
        "columns": {"time": "日+時", "station": ""},
        "units": {"value": "knots"},
        "where": ["year>=2000", "class=A,B"],
        "fill": {"group": "north"},
    }


def test_a_wide_sheet_has_one_unit_and_no_choice_that_would_be_ignored(served):
    place = upload(served, "wide.csv", "year,North,South\n2001,50,40\n2002,60,45\n", value="maxima")[2]
    chosen = urlencode({"role.North": "=value:North", "unit.North": "knots"})
    text = ask(served, f"{place}&{chosen}")[1]
    assert (text.count('aria-label="Unit of'), '"-value"' in text) == (1, False)
    assert all(part in text for part in ("25.72222", "20.57778", "The fit has value in m/s"))
    assert "cannot share the role" in ask(served, f"{place}&role.North=value&role.South=value")[1]


def test_the_field_that_an_error_advises_is_unfolded(served):
    place = upload(served, "marks.txt", "year\tvalue\n2001\t3,500\n2002\t4,100\n", value="maxima")[2]
    text = ask(served, place)[1]
    assert ('id="reading" open>' in text, "--decimal" in text, 'value="read.decimal=comma"' in text) == (
        True,
        False,
        True,
    )
    assert "3.5" in ask(served, ask(served, f"{place}&apply=read.decimal=comma")[2])[1]


def test_an_agencys_file_offers_its_fields(served):
    buoy = "#YY  MM DD hh mm WDIR WSPD GST  WVHT\n#yr  mo dy hr mn degT m/s  m/s     m\n"
    buoy += "2011 01 01 00 50 220  7.5  9.1  1.25\n2011 01 01 01 50 225  8.5 10.1  1.75\n"
    place = upload(served, "made-up-buoy.txt", buoy, value="maxima")[2]
    text = ask(served, place)[1]
    assert ("Role of" in text, "7.5" in text, ">WVHT</option>" in text) == (False, True, True)
    assert "1.25" in ask(served, f"{place}&field.value=WVHT")[1]


def test_the_page_and_the_command_line_update_one_fit_at_once(served, kuji):
    for event in ("typed", "clicked"):
        (served.folder / f"{event}.csv").write_text(STORM.format(event))
    assert "Saved as both.nc" in run(served, "form/fit", model="friction", file="typed.csv", **{"saved.name": "both"})
    (served.folder / "typed.csv").write_text(STORM.format("typed later"))
    command = [sys.executable, "-m", "bayesinfra", "update", "both.nc", "typed.csv", "--again"]
    with subprocess.Popen(command, cwd=served.folder, stdout=subprocess.DEVNULL) as process:
        clicked = []
        while process.poll() is None:
            clicked.append(f"clicked {len(clicked)}")
            (served.folder / "clicked.csv").write_text(STORM.format(clicked[-1]))
            form = {"fit": "both.nc", "file": "clicked.csv", "option.again": "true"}
            assert "Before and after" in run(served, "form/update", **form)
    assert process.returncode == 0
    assert set(bi.load(served.folder / "both.nc").records["event"]) == {"typed", "typed later", *clicked}


def test_a_cancelled_job_changes_nothing_and_the_next_one_runs(served, kuji):
    before = kuji.read_bytes()
    job = ask(served, "form/refit", {"fit": "kuji.nc", "option.distribution": "lognormal"})[2]
    assert ask(served, "form/refit", {"fit": "kuji.nc", "option.distribution": "lognormal"})[2] == job
    assert "still running" in ask(served, "model/friction/example", {"example": "kuji"})[1]
    ask(served, f"{job}/cancel", {})
    assert "Cancelled" in finished(served, job)
    assert kuji.read_bytes() == before
    assert "Saved as kuji-2.nc" in run(served, "model/friction/example", example="kuji")


def test_the_downloaded_model_file_repeats_the_fit(served, kuji, cli):
    prior = {"median.friction_mean": 0.6, "lower.friction_mean": 0.4, "upper.friction_mean": 0.8}
    run(served, "form/refit", fit="kuji.nc", **prior, **{"option.sigma_z": 0.15})
    zipfile.ZipFile(io.BytesIO(ask(served, "fit/kuji.nc/download/zip")[1])).extractall()
    assert cli(*Path("model.toml").read_text().splitlines()[0].split()[2:]).code == 0
    first, again = bi.load(kuji), bi.load("fit.nc")
    assert (again.spec.options.sigma_z, again.priors["friction_mean"].median) == (0.15, 0.6)
    pd.testing.assert_frame_equal(again.summary(), first.summary(), rtol=0.02)


def test_choices_that_were_not_shown_are_shown_before_they_are_fitted(served):
    address = upload(served, "winds.csv", "speed\n72\n90\n", value="maxima")[2]
    shown = re.search(r'name="shown" value="(\w+)"', ask(served, address)[1])[1]
    form = {"model": "maxima", "file": "records/winds.csv", "shown": shown, "role.speed": "=value", "unit.speed": "mph"}
    assert "Your choices changed" in ask(served, ask(served, "form/fit", form)[2])[1]


def test_a_grown_sheet_is_asked_about_on_the_page(served):
    bi.fit("kuji").save(served.folder / "grown.nc")
    rows = ["caissons,slid,limit_friction", "40,11,0.5", "60,2,0.38", "30,4,0.44", ""]
    upload(served, "sheet.csv", "\n".join([*rows[:3], ""]), "update", "fit", "grown.nc")
    run(served, "form/update", fit="grown.nc", file="records/sheet.csv")
    place = upload(served, "sheet.csv", "\n".join(rows), "update", "fit", "grown.nc")[2]
    assert 'name="apply" value="option.instead_of=1">Use “In place of step: 1”' in ask(served, place)[1]
    text = ask(served, f"{place}&option.instead_of=1")[1]
    assert "3 rows will be added" in text and "2 earlier rows will be replaced" in text
    text = run(served, "form/update", fit="grown.nc", file="records/sheet-2.csv", **{"option.instead_of": "1"})
    assert "step 2 has taken its place" in text and "rows that no longer count" in text
    assert bi.load(served.folder / "grown.nc").count == 4


def test_forecasts_of_fits_with_long_names_stay_apart(served, kuji):
    upload(served, "list.csv", "caissons,limit_friction\n10,0.5\n")
    names = [f"{'breakwater-' * 4}{end}.nc" for end in ("north", "south")]
    for name in names:
        shutil.copy(kuji, served.folder / name)
    for name in (*names, names[0]):
        run(served, "form/forecast", fit=name, file="records/list.csv")
    assert [ask(served, f"fit/{name}")[1].count("/result/") for name in names] == [2, 1]


def test_a_zip_gives_its_tables_and_nothing_else(served):
    upload(served, "storms.zip", zipped({"../../north.csv": STORM.format("a"), "x.py": "1"}))
    assert (served.folder / "records" / "north.csv").is_file() and not list(served.folder.rglob("x.py*"))
    many = {f"{number}.csv": "a" for number in range(folder.MOST_FILES + 1)}
    for content in (zipped(many), zipped({"x.py": "1"}), zipped({"big.csv": b"0" * (guard.MOST_BYTES + 1)})):
        assert upload(served, "refused.zip", content)[0] == 400


def test_a_workbook_is_corrected_in_a_copy_whose_text_stays_text(served):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "North", "South", "note"], [2001, 20.5, 30, "=1+1"], [2002, "2x", 31], [2003, 22, 32]):
        book.active.append(row)
    book.active["D2"].data_type = "s"
    book.save(content)
    assert "Correct the cell" in ask(served, upload(served, "book.xlsx", content.getvalue(), value="maxima")[2])[1]

    def correct(file, place, **more):
        form = {"model": "maxima", "file": f"records/{file}", "correct_file": f"records/{file}", "correct": place}
        status, _, further = ask(served, "correct/fit", form | more)
        return ask(served, further)[1] if further else status

    assert "6 rows understood" in correct("book.xlsx", "3:2", **{"cell.file.3:2": "21"})
    assert "4 rows understood" in correct("book.xlsx", "3:")
    assert [correct("book.xlsx", place) for place in (":", "0:1", "9:1", "1:9", "a:1")] == [400] * 5
    assert openpyxl.load_workbook(served.folder / "records" / "book-corrected.xlsx").active["D2"].data_type == "s"
    assert (served.folder / "records" / "book.xlsx").read_bytes() == content.getvalue()


def test_a_corrected_text_file_keeps_its_row_numbers_and_its_japanese(served):
    rows = '年;値;備考\n2001;20;"二\n行"\n2002;2x;\n2003;3x;\n'
    for name in ("和.csv", "文.csv"):
        upload(served, name, rows.encode("cp932"), value="maxima")
    form = {"model": "maxima", "file": "records/和.csv|records/文.csv", "read.encoding": "cp932", "role.値": "value"}
    further = ask(served, "correct/fit", form | {"correct_file": "records/和.csv", "correct": "4:"})[2]
    assert "和-corrected.csv, row 5, column '値'" in ask(served, further)[1]


def test_the_language_is_the_switchs_or_else_the_browsers(served, kuji):
    def language(**headers):
        return re.search(r'<html lang="(\w+)"', ask(served, "", **headers)[1])[1]

    assert [language(Accept_Language=each) for each in ("fr, ja-JP;q=0.8, en;q=0.5", "en-GB, ja", "fr")] == [
        "ja",
        "en",
        "en",
    ]
    wrong = "form/study?study=annual-risk&tried=1&key.hazard.fit=kuji.nc&key.fragility.dispersion=9"
    assert "3 以下にしてください" in ask(served, wrong, Accept_Language="ja")[1]
    assert language(Accept_Language="ja", Cookie="bayesinfra-language=en") == "en"
    assert ask(served, "language/ja", Referer="elsewhere")[2] == served.address


def test_serve_may_be_given_a_language(tmp_path):
    with serving(tmp_path, "--lang", "ja") as served:
        assert '<html lang="ja">' in ask(served, "", Accept_Language="en")[1]


def test_no_text_in_the_catalogue_asks_for_a_flag_on_the_page():
    with remedies.spelt(as_field):
        assert str(say("Add --again, or --set law=platoon.")) == "Add “Count repeats too: yes”, or “law: platoon”."
        spelt = [remedies.respelt(key if isinstance(key, str) else key[1]) for key in keys()]
    assert [each for each in spelt if remedies.named_in(each)] == []
