"""Each study's form in real Chromium: to the result that Python gives, and through its errors."""

import openpyxl
import pytest

import bayesinfra as bi
from bayesinfra.records.files import bundled
from tests.page.browsing import attach, drop, error_at, expect, fill, press, tried, worked

DATASETS = bundled.folder("datasets")
COSTS = {"costs.discount_rate": "4%", "costs.planned": "10万円", "costs.failure": "1,000,000円"}
POLE = {"height": "8.3 m", "diameter": "24 cm", "top_diameter": "160", "strength": "39", "variation": "20%"}
WIRE = {"diameter": "10", "height": "8", "span": "45"}
EXAMPLES = {"gifu.nc": "chubu-wind", "decay.nc": "pole-decay", "tower.nc": "tarumi-wind"}
STUDIES = {
    # What is typed as Python takes it; then what is typed otherwise, and the same for Python.
    "repair-timing": (
        COSTS | {"deterioration.mean_life": "50", "deterioration.life_variance": "200", "inspection.interval": "5年"},
        {"deterioration.grades": "c，b，a", "stock.grades.0.name": "b", "stock.grades.0.value": "３０"},
        {"deterioration.grades": ["c", "b", "a"], "stock.grades": {"b": 30}},
    ),
    "pole-replacement": (
        COSTS
        | {"wind.fit": "gifu.nc", "wind.groups": "Gifu", "decay.fit": "decay.nc"}
        | {"decay.depth_from": "diameter", **{f"pole.{name}": value for name, value in POLE.items()}},
        {f"wires.0.{name}": value for name, value in WIRE.items()},
        {"wires": [WIRE]},
    ),
    "bridge-failure": (
        {"wind.fit": "tower.nc", "bridge.axis": "56", "period": "100", "strength.mean": "250"}
        | {"strength.variation": "15%", "stress.angles": "-3, 3", "stress.speeds": "20, 40, 60"},
        {"stress.table": "20, 80, 200; 25, 90, 220"},
        {"stress.table": [[20, 80, 200], [25, 90, 220]]},
    ),
}


def fill_keys(page, values):
    fill(page, {f"key.{name}": value for name, value in values.items()})


@pytest.mark.filterwarnings("ignore::bayesinfra.findings.errors.FitWarning")
@pytest.mark.parametrize("study", STUDIES)
def test_a_form_gives_the_answer_that_python_gives(served, page, study, monkeypatch):
    monkeypatch.chdir(served.folder)
    alike, typed, meant = STUDIES[study]
    for name in (value for key, value in alike.items() if key.endswith(".fit")):
        bi.fit(EXAMPLES[name]).save(name)
    page.goto(f"{served.address}form/study?study={study}")
    fill_keys(page, alike | typed)
    worked(page, "Run the study")
    expect(page.frame_locator("iframe").locator(".answer")).to_contain_text(
        bi.assess({"study": study}, **alike, **meant).sentence
    )


def test_an_error_is_at_its_field_by_its_label_and_a_list_is_mended_in_its_rows(served, page, tmp_path):
    (tmp_path / "gusts.csv").write_text("gust (m/s),annual_rate\n10,1\n30,0.1\n80,0.0001\n")
    book = openpyxl.Workbook()
    for row in (["Poles of the town"], ["name", "value", "count"], ["A", "100万円", 3], ["B", "life", 4]):
        book.active.append(row)
    book.create_sheet("empty", 0)
    book.save(tmp_path / "poles.xlsx")
    page.goto(f"{served.address}form/study?study=annual-risk")
    attach(page, "key.hazard.curve", tmp_path / "gusts.csv")
    attach(page, "key.assets.file", tmp_path / "poles.xlsx")
    tried(page, "Run the study")
    for typed, field, told in (
        ({"fragility.median": "1,200"}, "fragility.median", "“Fragility: median”: write no comma inside a number"),
        ({"fragility.median": "40 m/s"}, "fragility.dispersion", "“dispersion” is missing; it goes with “median”"),
        ({"fragility.dispersion": "0.3", "alternatives.0.cost": "x"}, "alternatives.0.name", "a name of its own"),
        ({"alternatives.0.name": "補強"}, "alternatives.0.cost", "“alternatives 1: cost”: must be an amount"),
        ({"alternatives.0.cost": "5万円", "alternatives.0.median_factor": "9"}, "discount_rate", "“discount rate” is"),
    ):
        fill_keys(page, typed)
        expect(error_at(page, f"key.{field}")).to_contain_text(told)
    fill_keys(page, {"discount_rate": "4%"})
    tried(page, "Run the study")
    expect(error_at(page, "key.assets.file")).to_contain_text("(found 'life')")
    page.get_by_label("New value for row 4").fill("50万円")
    press(page, "button", "Correct the cell")
    worked(page, "Run the study")
    report = page.frame_locator("iframe")
    expect(report.locator("main")).to_contain_text("The 7 assets are worth ¥5.00 million")
    expect(report.locator("main")).to_contain_text("Check “alternatives 1: median factor” first")


def test_from_records_to_a_repair_programme_in_japanese(served, page):
    page.goto(f"{served.address}model/markov")
    press(page, "link", "日本語")
    try:
        with page.expect_navigation():
            drop(page, [DATASETS / "simulated-bridge-grades.csv"])
        worked(page, "推定")
        expect(page.locator(".answer")).to_contain_text("信用区間")
        page.locator("a[href*=repair-programme]").click()
        page.locator("button.main").click()
        expect(error_at(page, "key.costs.discount_rate")).to_be_in_viewport()
        costs = {"discount_rate": "4%", "per": "asset"}
        for number, (grade, cost) in enumerate({"II": "300万円", "III": "1200万円", "IV": "4000万円"}.items()):
            costs |= {f"by_grade.{number}.name": grade, f"by_grade.{number}.value": cost}
        fill(
            page,
            {f"key.costs.{name}": value for name, value in costs.items()}
            | {"key.budget": "1億円", "key.horizon": "10"},
        )
        worked(page, "検討を実行")
        expect(page.frame_locator("iframe").locator(".answer")).to_contain_text("予算")
        assert "答え" in openpyxl.load_workbook(served.folder / "results" / "repair-programme.xlsx").sheetnames
        assert page.request.get(f"{served.address}japanese.ttf").ok
    finally:
        page.context.clear_cookies()
