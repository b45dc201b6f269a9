"""The Japanese catalogue against the source, and Japanese and remedies as each interface shows them."""

import re
import string
from pathlib import Path

import openpyxl
import pytest
from babel.messages import pofile

import bayesinfra as bi
from bayesinfra.findings import remedies, words
from bayesinfra.findings.language import CATALOGUES
from bayesinfra.findings.text import say
from tests.findings import refused
from translation.sources import keys

KUJI = Path(__file__).parents[1] / "fixtures" / "kuji-format2.nc"


@pytest.fixture(scope="module")
def japanese():
    with (CATALOGUES / "ja.po").open("rb") as file:
        return {
            each.id: each.string[0] if each.pluralizable else each.string for each in pofile.read_po(file) if each.id
        }


def places(template):
    """Only a translation may ask for the style `term`."""
    return {(name, style.removesuffix("term")) for _, name, style, _ in string.Formatter().parse(template) if name}


def test_the_catalogue_has_every_text_and_no_other(japanese):
    """`python -m translation` brings it up to date."""
    assert set(keys()) ^ {key for key, translation in japanese.items() if translation} == set()


def test_each_translation_has_its_templates_places_and_flags(japanese):
    def marks(template):
        flags = {(flag.name, flag.key, flag.value) for flag in remedies.named_in(re.sub("{[^}]*}", "X", template))}
        return {(name, style.removesuffix("opening")) for name, style in places(template)}, flags

    english = {key: key if isinstance(key, str) else key[1] for key in japanese}
    assert [english[key] for key, translation in japanese.items() if marks(english[key]) != marks(translation)] == []


def test_the_terminal_speaks_japanese_and_json_keeps_its_keys_and_codes(cli):
    assert "摩擦係数の平均値は 0.555（90% 信用区間" in cli("summary", KUJI, "--lang", "ja").out
    assert cli("--lang", "ja", "summary", "none.nc").err.startswith("エラー: none.nc: 開けません")
    ours, theirs = (cli("summary", KUJI, "--json", "--lang", each).json for each in ("ja", "en"))
    assert (list(ours), ours["rows"]) == (list(theirs), theirs["rows"])
    assert [each["code"] for each in ours["warnings"]] == [each["code"] for each in theirs["warnings"]] != []
    assert "credible interval" in cli("summary", KUJI).out
    assert cli("summary", KUJI, "--lang", "jp").code == 2


def test_a_report_carries_its_glyphs_and_a_workbook_its_japanese(tmp_path):
    fit = bi.load(KUJI)
    fit.report(tmp_path / "ja.html", lang="ja", appendix=False)
    page = (tmp_path / "ja.html").read_text(encoding="utf-8")
    assert '<html lang="ja">' in page and "data:font/woff" in page and ">滑動確率</text>" in page
    fit.export(tmp_path / "ja.xlsx", lang="ja")
    assert openpyxl.load_workbook(tmp_path / "ja.xlsx").sheetnames[:3] == ["答え", "結果", "警告"]
    with refused("unknown", valid=["en", "ja"]):
        fit.report(tmp_path / "fr.html", lang="fr")


def test_a_figure_draws_japanese_without_a_missing_glyph(recwarn):
    import matplotlib.pyplot as plt

    with bi.language("ja"):
        figure = bi.load(KUJI).plot()
    figure.canvas.draw()
    assert "滑動確率" in [axes.get_ylabel() for axes in figure.axes]
    assert [str(each.message) for each in recwarn if "Glyph" in str(each.message)] == []
    plt.close(figure)


@pytest.mark.parametrize(
    ("flag", "argument"),
    [
        ("--set law=platoon", 'law="platoon"'),
        ("--set wear=false", "wear=False"),
        ("--column 'value=風速 (m/s)'", 'columns={"value": "風速 (m/s)"}'),
        ("--column asset=", 'columns={"asset": ""}'),
        ("--instead-of 2", "instead_of=2"),
        ("--missing -9.9", "missing=-9.9"),
        ("--force", "overwrite=True"),
        ("--set 'wind.measure=gust'", 'wind={"measure": "gust"}'),
    ],
)
def test_a_remedy_is_a_flag_in_the_terminal_and_an_argument_in_python(flag, argument):
    advice = say("Add {flag}.", flag=flag)
    assert str(advice) == f"Add {argument}."
    with remedies.spelt(remedies.as_flag):
        assert str(advice) == f"Add {flag}."


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ((0.3041, 0.6003, 1.1812), ["0.30", "0.60", "1.18"]),
        ((0.5183, 0.5552, 0.5941), ["0.518", "0.555", "0.594"]),
        ((1234.5, 2345.6, 5678.9), ["1,200", "2,300", "5,700"]),
        ((0.00123, 0.0456, 0.789), ["0.0012", "0.046", "0.79"]),
    ],
)
def test_numbers_are_rounded_to_what_their_interval_supports(values, shown):
    assert [words.number(each, (values[2] - values[0]) / 3) for each in values] == shown
