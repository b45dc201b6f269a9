"""The command line, run in this process. Storms after Kuji are made up."""

import csv
import io
from pathlib import Path

import pytest

from bayesinfra.catalog import MODELS

ROW_KEYS = ["name", "at", "unit", "mean", "sd", "median", "lower", "upper"]
STORM = "event,caissons,slid,limit_friction\nB,40,11,0.50\n"


def friction(result, rows="rows"):
    return next(row for row in result[rows] if row["name"] == "friction_mean")


def test_fit_update_summary_and_predict_share_one_json_shape(cli):
    Path("b.csv").write_text(STORM)
    results = [
        cli("fit", "friction", "kuji.csv", "--set", "shared_error=0", "-o", "k.nc", "--json"),
        cli("update", "k.nc", "b.csv", "--json"),
        cli("summary", "k.nc", "--json"),
        cli("predict", "k.nc", "sliding_probability", "--at", "limit_friction=0.4,0.5", "--json"),
    ]
    for result, records in zip(results, (1, 2, 2, 2), strict=True):
        assert (result.code, result.err) == (0, "")
        assert (result.json["model"], result.json["records"], result.json["interval"]) == ("friction", records, 0.9)
        assert all(list(row) == ROW_KEYS for row in result.json["rows"])
        assert list(result.json["diagnostics"]) == ["ok", "max_r_hat", "min_ess", "divergences"]
        assert all(list(warning) == ["code", "message"] for warning in result.json["warnings"])
    fitted, updated, summary, predicted = (result.json for result in results)
    assert friction(updated, "before") == friction(fitted)
    assert friction(updated) == friction(summary)
    assert friction(summary)["mean"] == pytest.approx(0.5656, abs=0.002)
    assert [row["at"]["limit_friction"] for row in predicted["rows"]] == [0.4, 0.5]


def test_update_shows_before_and_after_and_retract_restores(cli):
    Path("b.csv").write_text(STORM)
    first = cli("fit", "kuji", "--json").json
    shown = cli("update", "kuji.nc", "b.csv").out
    assert all(word in shown for word in ("before", "after", "no surprise", "The sampler worked"))
    saved = Path("kuji.nc").read_bytes()
    assert "already in the fit" in cli("update", "kuji.nc", "b.csv").out
    assert Path("kuji.nc").read_bytes() == saved
    assert [step["files"] for step in cli("history", "kuji.nc", "--json").json["rows"]][1:] == [["b.csv"]]
    assert cli("retract", "kuji.nc", 1, "--json").json["rows"] == first["rows"]
    assert "retracted" in cli("history", "kuji.nc").out


def test_update_to_a_new_file_leaves_the_old_one(cli):
    Path("b.csv").write_text(STORM)
    cli("fit", "kuji")
    saved = Path("kuji.nc").read_bytes()
    assert cli("update", "kuji.nc", "b.csv", "-o", "new.nc", "--json").json["records"] == 2
    assert Path("kuji.nc").read_bytes() == saved


def test_one_command_goes_from_file_to_report(cli):
    Path("b.csv").write_text(STORM)
    assert cli("fit", "friction", "b.csv", "--report", "b.csv").code == 2
    assert not Path("friction.nc").exists()
    result = cli("fit", "friction", "b.csv", "--report", "b.html", "--json").json
    assert result["answer"]["sentence"] in Path("b.html").read_text(encoding="utf-8")


def test_nothing_precious_is_overwritten_unless_told(cli):
    Path("b.csv").write_text(STORM)
    assert cli("fit", "kuji").code == cli("fit", "kuji").code == cli("update", "kuji.nc", "b.csv").code == 0
    saved = Path("kuji.nc").read_bytes()
    assert "--force" in cli("fit", "kuji").err
    for command in (("fit", "kuji", "-o", "b.csv"), ("report", "kuji.nc", "-o", "kuji.nc")):
        assert cli(*command).code == 2
    assert (Path("kuji.nc").read_bytes(), Path("b.csv").read_text()) == (saved, STORM)
    assert cli("fit", "kuji", "--force", "--json").json["records"] == 1


def test_interval_flag_gives_that_equal_tailed_interval(cli):
    cli("fit", "kuji")
    result = cli("summary", "kuji.nc", "--interval", 0.5, "--json").json
    # The quartiles of Beta(255.5, 204.1), which the exact posterior is close to.
    assert (friction(result)["lower"], friction(result)["upper"]) == pytest.approx((0.5403, 0.5716), abs=0.003)
    assert "50% credible interval" in result["answer"]["sentence"]


def test_failed_sampling_exits_3_and_is_saved_as_such(cli):
    assert cli("fit", "kuji", "--draws", 15).code == 3
    later = cli("predict", "kuji.nc", "sliding_probability", "--at", "limit_friction=0.4", "--json").json
    assert not later["diagnostics"]["ok"]
    assert later["warnings"][0]["code"] == "sampling_failed"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("caissons,slid,limit_friction\n75,9,0.4\n5,6,0.4\n", ["row 3", "'slid'"]),
        ("caissons,slid,limit_friction\n75,-9,0.4\n", ["row 2", "'slid'"]),
        ("caissons,slid,horizontal_force,uplift,weight\n75,9,1500,5000,4000\n", ["row 2", "'uplift'", "weight"]),
        ("caissons,slid,limit_friction\n75,9,0.4\n40,1", ["row 3"]),
        ("caisons,slid,limit_friction\n75,9,0.4\n", ["caissons"]),
        ("caissons,slid,limit_friction\n", []),
        ("", ["empty"]),
    ],
)
def test_bad_records_get_one_message_and_nothing_is_written(cli, text, told):
    Path("bad.csv").write_text(text)
    result = cli("fit", "friction", "bad.csv", "-o", "out.nc", "--json")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert all(words in result.err for words in ["bad.csv", *told])
    assert [path.name for path in Path().iterdir()] == ["bad.csv"]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("fit", "fricton", "kuji"), "Did you mean 'friction'"),
        (("fit", "friction"), "needs records"),
        (("fit", "nowhere.toml"), "no such model file"),
        (("fit", "kuji", "--set", "sigma_zz=1"), "Did you mean 'sigma_z'"),
        (("fit", "kuji", "--set", "sigma_z=-1"), "greater than 0"),
        (("fit", "kuji", "--set", "sigma_z"), "name=value"),
        (("fit", "kuji", "--prior", "friction=Beta(3, 2)"), "friction_mean"),
        (("fit", "kuji", "--column", "slipped=slid"), "caissons"),
        (("fit", "kuji", "--interval", "90"), "less than 1"),
        (("fit", "kuji", "--seed", "-1"), "seed"),
        (("fit", "kuji", "-o", "no/such/folder.nc"), "does not exist"),
        (("summary", "missing.nc"), "missing.nc"),
    ],
)
def test_bad_arguments_say_what_is_valid(cli, arguments, told):
    result = cli(*arguments)
    assert (result.code, told in result.err) == (2, True), result.err
    assert not list(Path().iterdir())


def test_model_file_with_bom_and_crlf_finds_its_records_and_yields_to_flags(cli):
    Path("study").mkdir()
    Path("study/four.csv").write_text("caissons,slid,limit_friction\n4,1,0.636\n")
    text = 'model = "friction"\nrecords = "four.csv"\n[options]\nsigma_z = 0.5\nshared_error = 0\n'
    text += '[priors]\nfriction_mean = { distribution = "Beta", alpha = 3, beta = 2 }\n'
    Path("study/four.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    result = cli("fit", "study/four.toml", "--set", "sigma_z=0.15", "--json").json
    assert friction(result)["mean"] == pytest.approx(0.729, abs=0.01)
    Path("study/four.toml").write_text(text.replace("[priors]", "[prior]"))
    assert "four.toml: unknown key 'prior'. Did you mean 'priors'?" in cli("fit", "study/four.toml").err


@pytest.mark.parametrize("model", MODELS)
def test_each_model_describes_itself_and_reads_its_own_example(cli, model):
    assert model in cli("models").out
    assert "Predictions" in cli("models", model).out
    described = cli("models", model, "--json").json
    assert all(option["description"] for option in described["options"])
    Path("example.csv").write_text(described["example"], encoding="utf-8")
    read = cli("read", model, "example.csv")
    assert read.code == 0, read.err
    assert set(next(csv.reader(io.StringIO(read.out)))) <= {column["name"] for column in described["columns"]}


def test_reproduce_gives_a_reason_for_every_difference_in_all_five_papers(cli):
    rows = cli("reproduce", "--json").json["rows"]
    assert len({row["paper"] for row in rows}) == 5
    for row in rows:
        assert list(row) == ["paper", "name", "printed", "computed", "tolerance", "status", "note"]
        assert row["status"] == "match" or row["note"], row
    assert "Kuji" in cli("reproduce", "nakamura").out


def test_a_note_that_many_files_share_is_printed_once(cli):
    names = [f"{year}.csv" for year in range(2001, 2006)]
    for name in names:
        Path(name).write_text(f"station,year,value (m/s)\nA,{name[:4]},20\nB,{name[:4]},\n")
    few, many = cli("read", "maxima", *names[:2]), cli("read", "maxima", *names)
    assert "2002.csv" in few.err and "2002.csv" not in many.err
    assert "2001.csv" in many.err and "So too in 4 more files" in many.err
    assert "2005.csv" in cli("read", "maxima", *names, "--json").out
