"""In real Chromium, from a Japanese sheet with unknown headers to a report, an update and a forecast. Made-up poles."""

import re
import shutil

import numpy as np
import openpyxl
from scipy.special import ndtr

import bayesinfra as bi
from bayesinfra.records.files import bundled
from tests.page.browsing import COMPILING, attach, choose, drop, error_at, expect, fill, paste, press, tried, worked
from tests.page.requests import FIXTURES, STORM, zipped

MARKUP = "<img src=x onerror=alert(1)>"
DATASETS = bundled.folder("datasets")


def poles(events, wrong=False):
    """Gusts are in km/h, and half of the poles fail at 60 m/s."""
    rng, lines = np.random.default_rng(len(events)), []
    for event in events:
        for district, gust in enumerate(np.linspace(130, 250, 8).round()):
            failed = rng.binomial(200, ndtr(np.log(gust / 3.6 / 60) / 0.3 + rng.normal(0, 0.15)))
            lines.append([event, f"{event}{district}", gust, 200, failed])
    if wrong:
        lines[20][2] = "測定不能?"
    return [["事象", "工区", "観測記録", "立っていた柱", "倒れた柱"], *lines]


def test_from_a_sheet_to_a_report_an_update_and_a_forecast(served, page, tmp_path):
    page.goto(served.address)
    with page.expect_navigation():
        page.get_by_role("link", name="How many assets").press("Enter")
    sheet = tmp_path / "電柱.csv"
    rows = [["電柱の被害"], *poles(["台風甲", "台風乙", "台風丙", MARKUP], wrong=True)]
    sheet.write_bytes("".join(",".join(map(str, row)) + "\r\n" for row in rows).encode("cp932"))
    with page.expect_navigation():
        drop(page, [sheet])
    expect(page.get_by_role("alert")).to_contain_text("Say which column is which")
    for header, role in zip(rows[1], ("event", "asset", "intensity", "total", "failed"), strict=True):
        choose(page, f"Role of {header}", role)
    choose(page, "Unit of 観測記録", "km/h")
    expect(page.locator("tr.named", has_text="測定不能?").locator("th")).to_have_text("23")
    expect(page.locator("tr.named + tr [role=alert]")).to_contain_text("row 23, column '観測記録'")

    press(page, "button", "Leave out row 23")
    expect(page.get_by_text("31 rows understood")).to_be_visible()
    page.get_by_text("Priors: what you knew").press("Enter")
    fill(page, {"lower.median": "30", "median.median": "55", "upper.median": "100", "saved.name": "電柱"})
    expect(page.locator("[id='picture.median']")).to_contain_text("90% sure of 30.0 to 100")
    worked(page, "Fit")
    expect(page.locator(".answer")).to_contain_text("The median capacity")
    saved = served.folder / "電柱.nc"
    fit = bi.load(saved)
    assert [path.name for path in served.folder.glob("電柱*")] == ["電柱.nc"]
    assert fit.priors["median"].median == 55
    assert fit.answer_rows()[0]["lower"] < 60 < fit.answer_rows()[0]["upper"]

    press(page, "link", "Read the report")
    expect(page.get_by_role("cell", name=MARKUP).first).to_be_visible()
    assert page.locator("figure svg").first.bounding_box()["y"] < 400
    press(page, "link", "Back to the fit")

    paste(page, "update", poles(["台風丁"]))
    expect(page.get_by_text("8 rows understood")).to_be_visible()
    expect(page.locator("#pending")).to_have_text("8 rows will be added.")
    worked(page, "Update")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible(timeout=COMPILING)
    expect(page.locator("figure svg")).to_contain_text("1: 台風丁")
    assert bi.load(saved).count == 39

    paste(page, "forecast", [["工区", "観測記録", "立っていた柱"], ["北", 216, 1000], [MARKUP, 216, 1000]])
    expect(page.get_by_role("alert")).to_contain_text("the last update was of 台風丁")
    press(page, "button", "Use “Event: new”")
    expect(page.get_by_text("2 rows understood")).to_be_visible()
    worked(page, "Forecast")
    expect(page.frame_locator("iframe").locator(".answer")).to_contain_text("Over 2 rows", timeout=COMPILING)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").press("Enter")
    download.value.save_as(tmp_path / "forecast.xlsx")
    header, total = openpyxl.load_workbook(tmp_path / "forecast.xlsx")["Results"].values
    assert total[header.index("lower (90% interval)")] < 1000 < total[header.index("upper (90% interval)")]

    press(page, "link", "Back to the fit")
    expect(page.locator(".entries", has_text="Over 2 rows")).to_be_visible()
    press(page, "button", "Take back step 1")
    expect(page.get_by_text("retracted 20")).to_be_visible(timeout=COMPILING)
    assert bi.load(saved).count == 31
    # On the way down a list, two columns share a role for a moment, which the server refuses.
    assert [each for each in page.troubles if "status of 400" not in each] == []
    assert all(url.startswith((served.address, "data:")) for url in page.asked)


def test_a_warnings_advice_is_taken_with_one_button_and_its_evidence_is_printed(served, page):
    page.goto(f"{served.address}model/maxima")
    page.locator("button[value=chubu-wind]").click()
    advice = page.get_by_role("button", name="Take this advice")
    expect(advice).to_contain_text("two-population", timeout=COMPILING)
    evidence = page.locator(".warning.misfit details p")
    expect(evidence).to_be_hidden()
    page.emulate_media(media="print")
    assert evidence.evaluate("element => element.checkVisibility()")
    page.emulate_media(media="screen")
    advice.press("Enter")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible(timeout=COMPILING)
    assert bi.load(served.folder / "chubu-wind.nc").spec.options.family == "two-population"


def test_what_is_sent_is_what_was_shown(served, page, tmp_path):
    (tmp_path / "old.csv").write_text("year,value\n1999,20\n")
    page.goto(f"{served.address}model/maxima")
    page.locator("#fit-file").set_input_files(tmp_path / "old.csv")
    expect(page.get_by_text("1 row understood")).to_be_visible()
    page.go_back()
    paste(page, "fit", [["year", "speed", "other (knots)"], [2001, 72, 50], [2002, 90, 60]])
    expect(page.get_by_text("2 rows understood")).to_be_visible()

    understood = page.locator("#table table").last
    page.get_by_label("Unit of speed").select_option("km/h")
    expect(understood).to_contain_text("25")
    page.get_by_label("Role of other (knots)").select_option("value")
    expect(understood).to_contain_text("25.7")  # 50 knots, where the other column's km/h would give 13.9


def test_each_mistake_comes_into_view_at_its_field_and_goes_when_mended(served, page):
    page.goto(f"{served.address}form/fit?model=lifetime&option.family=gumbo")
    expect(page.locator(".field:has([aria-invalid=true]) + .error")).to_be_in_viewport()
    fill(page, {"option.family": ""})
    expect(page.locator(".error")).to_have_count(0)

    page.get_by_text("Priors: what you knew").click()
    prior = page.locator("fieldset input").last.get_attribute("id").partition(".")[2]
    for typed, part, told in (
        (("many", "2", "3"), "lower", "must be a number, not 'many'"),
        (("３．５", "2", "1"), "lower", "must be below the upper bound"),
        (("1", "5", "3"), "median", "between the two bounds"),
        (("1", "2", ""), "upper", "Give the upper bound too"),
    ):
        fill(page, {f"{name}.{prior}": value for name, value in zip(("lower", "median", "upper"), typed, strict=True)})
        expect(page.locator("fieldset .error")).to_contain_text(told)
        expect(page.locator("[aria-invalid=true]")).to_have_id(f"{part}.{prior}")
    press(page, "button", "Fit")
    expect(page.locator(".error")).to_be_in_viewport()
    fill(page, {f"upper.{prior}": "3"})
    expect(page.locator(".error")).to_have_count(0)


def test_files_and_a_zip_are_dropped_at_once_and_a_cell_is_corrected_where_its_error_is(served, page, tmp_path):
    first, second, third = (
        f"year,speed (m/s),note\n{year},{speed},\n{year + 10},30,\n"
        for year, speed in ((2001, 20), (2002, "2O"), (2003, 25))
    )
    (tmp_path / "2001.csv").write_text(first)
    (tmp_path / "later.zip").write_bytes(zipped({"in/2002.csv": second, "南.csv": third}))
    page.goto(f"{served.address}model/maxima")
    drop(page, [tmp_path / "2001.csv", tmp_path / "later.zip"])
    expect(page.get_by_text("One of 3 files")).to_contain_text("南.csv")
    page.get_by_label("New value for row 2").fill("21")
    page.keyboard.press("Enter")
    expect(page.get_by_text("6 rows understood")).to_be_visible()
    expect(page.get_by_text("'note'")).to_have_text(re.compile("^3 files: "))
    assert "2O" in (served.folder / "records" / "2002.csv").read_text()


def test_a_station_of_a_wide_sheet_is_left_out(served, page):
    page.goto(f"{served.address}model/maxima")
    paste(page, "fit", [["year", "North", "South", "West"], [2001, 20, 30, 25], [2002, 21, 31, 26]])
    expect(page.get_by_text("6 rows understood")).to_be_visible()
    press(page, "button", "Do not use South")
    expect(page.get_by_text("4 rows understood")).to_be_visible()
    expect(page.locator("#table")).not_to_contain_text("South")


def test_a_surprise_goes_with_its_update_and_a_backtest_is_by_event(served, page):
    header, *storms = (line.split(",") for line in (STORM.format("a") + "b,30,4,0.42\nc,50,25,0.57").splitlines())
    page.goto(f"{served.address}model/friction")
    paste(page, "fit", [header, *storms])
    page.get_by_text("Options", exact=True).click()
    fill(page, {"saved.name": "storms", "run.draws": "1100"})
    worked(page, "Fit")
    paste(page, "update", [header, ["shock", 40, 40, 0.4]])
    worked(page, "Update")
    surprise = page.locator(".warning.surprise")
    expect(surprise.locator("details p")).to_be_visible()
    expect(page.locator("main")).not_to_contain_text("replaced")

    press(page, "link", "Change options or priors")
    fill(page, {"option.sigma_z": "0.2", "run.draws": "2"})
    tried(page, "Fit again")
    expect(error_at(page, "run.draws")).to_have_text(re.compile(r"^\s*“Draws”: it must be greater"))
    fill(page, {"run.draws": "1200"})
    worked(page, "Fit again")
    expect(surprise).to_have_count(0)
    assert bi.load(served.folder / "storms.nc").settings.draws == 1200
    worked(page, "Take back step 2")
    expect(surprise).to_have_count(1)
    worked(page, "Take back step 1")
    expect(surprise).to_have_count(0)

    expect(page.locator("#by option")).to_have_text(["event"])
    worked(page, "Back-test")
    expect(page.get_by_role("heading", name="Forecasts beside what was seen")).to_be_visible()


def test_fits_are_listed_by_their_answers_and_predict_and_are_compared(served, page):
    for name in ("one.nc", "other.nc"):
        fit = bi.load(shutil.copy(FIXTURES / "chubu-wind-format1.nc", served.folder / name))
    page.goto(served.address)
    entry = page.locator(".entries li", has_text="other.nc")
    expect(entry).to_contain_text(fit.answer.sentence)
    entry.get_by_role("link").click()
    press(page, "link", "Predict")
    for typed, told in (("2,500", "“period (years)”: write no comma"), ("1", "“period (years)” must be above 1")):
        fill(page, {"at.period": typed})
        press(page, "button", "Predict")
        expect(error_at(page, "at.period")).to_contain_text(told)
    fill(page, {"at.period": "75"})
    press(page, "button", "Predict")
    level = fit.predict("return_level", period=75)["median"].iloc[0]
    expect(page.locator("tbody tr").first).to_contain_text(f"{level:.1f}")

    page.goto(served.address)
    for name in ("one.nc", "other.nc"):
        page.get_by_label(f"Compare {name}").check()
    page.get_by_role("button", name="Compare fits").click()
    expect(page.locator(".answer")).to_have_text(
        re.compile(r"cannot tell o\w+\.nc and o\w+\.nc apart"), timeout=COMPILING
    )


def test_from_published_curves_to_a_map_and_a_yearly_risk(served, page, tmp_path):
    page.goto(f"{served.address}model/fragility")
    press(page, "link", "Start from published curves, with no records")
    (tmp_path / "curves.csv").write_text("state,middle,dispersion\n1,0.3,0.5\n")
    attach(page, "option.curves", tmp_path / "curves.csv")
    expect(error_at(page, "option.curves")).to_contain_text("no column for 'median'")
    attach(page, "option.curves", DATASETS / "simulated-quake-curves.csv")
    worked(page, "Fit")
    with page.expect_navigation():
        page.locator("#forecast-file").set_input_files(DATASETS / "simulated-quake-houses.csv")
    points = (DATASETS / "simulated-quake-map.csv").read_text().splitlines()
    (tmp_path / "map.csv").write_text("\n".join([points[0], points[1].replace(",", "E?,", 1), *points[1:], ""]))
    attach(page, "read.map", tmp_path / "map.csv")
    expect(error_at(page, "read.map")).to_contain_text("map.csv, row 2")
    press(page, "button", "Leave out row 2")
    fill(page, {"at.by": "district", "at.survey": "3", "at.geojson": "true"})
    worked(page, "Forecast")
    expect(page.frame_locator("iframe").get_by_role("cell", name="D01").first).to_be_visible()
    assert page.frame_locator("iframe").locator("figure").count() > 2
    expect(page.get_by_role("link", name="Download the GeoJSON file")).to_be_visible()

    press(page, "link", "Back to the fit")
    press(page, "link", "Yearly risk")
    curve = tmp_path / "hazard.csv"
    curve.write_text("PGA (g),annual_rate\n" + "".join(f"{x},{1e-4 * x**-2}\n" for x in np.geomspace(0.01, 20, 30)))
    attach(page, "key.hazard.curve", curve)
    fill(page, {"key.assets.value": "2000万円", "key.assets.loss_ratios": "20%, 100%", "key.discount_rate": "4%"})
    fill(
        page,
        {f"key.alternatives.0.{k}": v for k, v in {"name": "brace", "cost": "5万円", "median_factor": "1.3"}.items()},
    )
    worked(page, "Run the study")
    expect(page.frame_locator("iframe").get_by_role("cell", name="brace").first).to_be_visible()
