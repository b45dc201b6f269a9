"""The page over plain HTTP: whom it refuses, where it may read and write, and what it shares with the command line."""

import html
import io
import json
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.page import forms, guard

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORM = "event,caissons,slid,limit_friction\n{},40,11,0.5\n"


def ask(served, path, form=None, body=None, **headers):
    """The status, text and Location of one request. A path without a leading / is under the token."""
    address = urlsplit(served.address)
    connection = HTTPConnection(address.netloc, timeout=120)
    if form is not None:
        body, headers = urlencode(form), {"Content_Type": "application/x-www-form-urlencoded", **headers}
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    whole = path if path.startswith("/") else address.path + path
    connection.request("GET" if body is None else "POST", whole, body, headers)
    reply = connection.getresponse()
    content = reply.read()
    text = html.unescape(content.decode()) if "text" in reply.headers["Content-Type"] else content
    connection.close()
    return reply.status, text, reply.headers["Location"]


def upload(served, name, content, goal="fit", key="model", value="friction"):
    parts = [f'name="{key}"\r\n\r\n{value}', f'name="file"; filename="{name}"\r\n\r\n{content}']
    body = "".join(f"--edge\r\nContent-Disposition: form-data; {part}\r\n" for part in parts) + "--edge--\r\n"
    return ask(served, f"upload/{goal}", body=body.encode(), Content_Type="multipart/form-data; boundary=edge")


def finished(served, job):
    """The text of the screen that a job leads to."""
    while not json.loads(ask(served, f"{job}/state")[1])["ended"]:
        pass
    _, text, further = ask(served, job)
    return ask(served, further)[1] if further else text


def run(served, path, **form):
    status, text, job = ask(served, path, form)
    assert status == 303, text
    return finished(served, job)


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
        assert ask(served, "upload/fit", {"model": "friction", "cells": STORM}, **headers)[0] == 403
    assert not (served.folder / "records" / "pasted.txt").exists()


def test_an_oversized_upload_is_refused_before_it_is_sent(served):
    status, text, _ = ask(served, "upload/fit", body=b"", Content_Length=str(guard.MOST_BYTES + 1))
    assert (status, guard.TOO_LARGE in text) == (413, True)


def test_a_port_in_use_is_bad_input(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("serve", "--port", taken.getsockname()[1], "--no-browser")
    assert (result.code, "--port 0" in result.err) == (2, True)


def test_nothing_outside_the_folder_is_read_or_written(served):
    outside = served.folder.parent / "outside.csv"
    outside.write_text(STORM.format("private"))
    (served.folder / "link.csv").symlink_to(outside)
    for name in (outside, "../outside.csv", "link.csv", "../*.csv", "~/outside.csv", "-", "."):
        for form in ({"model": "friction", "file": name}, {"model": "directional", "option.track": name}):
            status, text, _ = ask(served, f"form/fit?{urlencode(form)}")
            assert (status, "only files inside" in text) == (400, True)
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
    assert not (served.folder / "ran").exists()


def test_an_upload_never_replaces_another_file(served):
    places = [upload(served, "same.csv", STORM.format(event))[2] for event in "aba"]
    assert places[0] == places[2] != places[1]
    assert (served.folder / "records" / "same.csv").read_text() == STORM.format("a")


@pytest.mark.parametrize("name", bi.models())
def test_every_model_has_a_question_and_a_form_that_reads_its_example(served, name):
    example = re.search(r'name="cells" value="(.*?)">', ask(served, f"model/{name}")[1], re.DOTALL)[1]
    text = ask(served, ask(served, "upload/fit", {"model": name, "cells": example})[2])[1]
    assert "understood</span>" in text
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
    assert (text.count("all but flat"), text.count("<svg")) == (2, 2)


def test_a_surprising_update_shows_how_rare_its_records_were(served):
    for name, slid in (("usual", 11), ("shock", 40)):
        (served.folder / f"{name}.csv").write_text(STORM.format(name).replace("11", str(slid)))
    run(served, "form/fit", model="friction", file="usual.csv")
    assert "<details open>" in run(served, "form/update", fit="usual.nc", file="shock.csv")
    assert "<details open>" not in ask(served, "fit/usual.nc")[1]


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
    assert all(part in text for part in ("25.72222", "20.57778", "value in m/s"))
    assert "cannot share the role" in ask(served, f"{place}&role.North=value&role.South=value")[1]


def test_the_field_that_an_error_advises_is_unfolded(served):
    place = upload(served, "marks.txt", "year\tvalue\n2001\t3,500\n2002\t4,100\n", value="maxima")[2]
    assert '<details id="reading" data-advised open>' in ask(served, place)[1]
    assert "data-advised" not in ask(served, f"{place}&read.decimal=point")[1]


def test_an_agencys_file_offers_its_fields(served):
    buoy = "#YY  MM DD hh mm WDIR WSPD GST  WVHT\n#yr  mo dy hr mn degT m/s  m/s     m\n"
    buoy += "2011 01 01 00 50 220  7.5  9.1  1.25\n2011 01 01 01 50 225  8.5 10.1  1.75\n"
    place = upload(served, "made-up-buoy.txt", buoy, value="maxima")[2]
    text = ask(served, place)[1]
    assert ("Role of" in text, "7.5" in text, "<option>WVHT</option>" in text) == (False, True, True)
    assert "1.25" in ask(served, f"{place}&field.value=WVHT")[1]


def test_the_page_and_the_command_line_update_one_fit_at_once(served, kuji):
    for event in ("typed", "clicked"):
        (served.folder / f"{event}.csv").write_text(STORM.format(event))
    assert "Saved as both.nc" in run(served, "form/fit", model="friction", file="typed.csv", name="both")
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


def test_a_backtest_is_shown_with_its_figure(served):
    (served.folder / "three.csv").write_text(STORM.format("a") + "b,30,4,0.42\nc,50,25,0.57\n")
    run(served, "form/fit", model="friction", file="three.csv")
    assert "Forecasts beside what was seen" in run(served, "fit/three.nc/backtest")
    assert bi.load(served.folder / "three.nc").tested["events"] == 3


def test_a_cancelled_job_changes_nothing_and_the_next_one_runs(served, kuji):
    before = kuji.read_bytes()
    job = ask(served, "form/refit", {"fit": "kuji.nc", "option.distribution": "lognormal"})[2]
    assert "Give all three" in ask(served, "form/refit", {"fit": "kuji.nc", "median.friction_mean": 0.6})[1]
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
    assert (
        "--instead-of" in ask(served, upload(served, "sheet.csv", "\n".join(rows), "update", "fit", "grown.nc")[2])[1]
    )
    text = run(served, "form/update", fit="grown.nc", file="records/sheet-2.csv", **{"option.instead_of": "1"})
    assert "step 2 has taken its place" in text and "also those taken back or replaced" in text
    assert bi.load(served.folder / "grown.nc").count == 4


def test_forecasts_of_fits_with_long_names_stay_apart(served, kuji):
    upload(served, "list.csv", "caissons,limit_friction\n10,0.5\n")
    names = [f"{'breakwater-' * 4}{end}.nc" for end in ("north", "south")]
    for name in names:
        shutil.copy(kuji, served.folder / name)
    for name in (*names, names[0]):
        run(served, "form/forecast", fit=name, file="records/list.csv")
    assert [ask(served, f"fit/{name}")[1].count("its workbook") for name in names] == [2, 1]
