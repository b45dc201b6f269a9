"""A fit that a release saved opens with its answer, and moves to today's defaults when it is next changed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORM = pd.DataFrame({"event": ["C"], "caissons": [60], "slid": [0], "limit_friction": [0.35]})


def moved(fit):
    return {each["name"]: (each["before"], each["after"]) for each in fit.history()["changes"].iloc[-1]}


def as_recorded(old):
    then, now = (pd.DataFrame(rows) for rows in (old.ledger.standing[-1].rows, old.answer_rows()))
    return np.allclose(then[["lower", "median", "upper"]], now[["lower", "median", "upper"]], rtol=1e-9)


def test_an_update_takes_todays_defaults_and_says_so(cli, tmp_path):
    STORM.to_csv("storm.csv", index=False)
    told = " ".join(cli("update", FIXTURES / "kuji-format1-pymc6.nc", "storm.csv", "-o", "new.nc").out.split())
    assert "Changed: shared_error from 0 to learn" in told
    assert "new defaults: shared_error from 0 to learn" in " ".join(cli("history", "new.nc").out.split())
    new = bi.load("new.nc")
    assert "taken as no choice" in " ".join(note.message for note in new.notes)
    fresh = bi.fit(
        "friction", new.records.drop(columns=["_file", "_row", "_step", "_source"]), draws=new.settings.draws
    )
    assert new.draws("friction_mean").std() == pytest.approx(fresh.draws("friction_mean").std(), rel=0.1)
    assert moved(new.update(STORM.assign(event="D", caissons=50))) == {}
    assert new.retract(len(new.history()) - 1).spec.options.shared_error == "learn"


def test_what_a_refit_or_a_prior_chose_stays():
    """It was fitted with shared_error=1 and a prior of its own, and then refitted with the old default, 0."""
    old = bi.load(FIXTURES / "kuji-format2.nc")
    new = old.update(STORM)
    assert as_recorded(old) and moved(new) == {}
    assert (new.spec.options.shared_error, new.priors["friction_mean"].text) == (0, "Beta(4, 3)")
    assert old.retract(1).update(STORM).spec.options.shared_error == 1


def test_a_retracted_refit_is_no_choice():
    fit = bi.fit("friction", "kuji").refit(shared_error=0, priors={"friction_mean": "Beta(4, 3)"}).retract(1)
    assert "shared_error" not in fit.spec.options.model_fields_set and not fit.priors["friction_mean"].chosen


@pytest.mark.long
def test_floods_by_water_year_move_at_a_refit_unless_it_names_the_old_value(tmp_path):
    old = bi.load(FIXTURES / "simulated-floods-format2.nc")
    old.save(tmp_path / "again.nc")
    old = bi.load(tmp_path / "again.nc")
    assert as_recorded(old) and "in 2018" in old.answer.sentence
    new = old.refit(family="gumbel", draws=1000)
    assert moved(new) == {
        "family": ("gev", "gumbel"),
        "pooling": ("group", "auto"),
        "named_by": ("start", "end"),
        "completeness": (0.9, None),
        "between_readings": (False, True),
        "location_spread": (None, "HalfNormal(1)"),
        "scale_spread": (None, "HalfNormal(0.3)"),
        "draws": (250, 1000),
    }
    assert "in 2020" in new.answer.sentence and new.refit() is new


@pytest.mark.long
def test_the_threshold_of_the_first_file_gives_way(tmp_path):
    old = bi.load(FIXTURES / "simulated-peaks-format2.nc")
    assert as_recorded(old)
    old.refit().save(tmp_path / "new.nc")
    new = bi.load(tmp_path / "new.nc")
    assert moved(new)["shape"] == ("Normal(0, 0.25)", "Normal(0, 0.5)") and moved(new)["threshold"][1] is None
    assert old.count > 100 and new.count == pytest.approx(4 * 12, abs=2)
