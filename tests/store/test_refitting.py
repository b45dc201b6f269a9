"""Refit, on Kuji and a made-up second storm. The means are those of the exact grid."""

import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.engine.priors import sensitivity
from bayesinfra.engine.sampling import compiled

STORM = pd.DataFrame({"event": ["B"], "caissons": [40], "slid": [11], "limit_friction": [0.5]})


@pytest.fixture(scope="module")
def kuji():
    return bi.fit("kuji")


def test_a_refit_keeps_the_history_and_later_updates_keep_the_refit(kuji, tmp_path):
    kuji.update(STORM).refit(shared_error=1).save(tmp_path / "fit.nc")
    fit = bi.load(tmp_path / "fit.nc")
    assert fit.history()["changes"].tolist() == [
        [],
        [],
        [{"kind": "option", "name": "shared_error", "before": 0, "after": 1}],
    ]
    assert fit.posterior.identical(bi.fit("friction", ["kuji", STORM], shared_error=1).posterior)
    assert fit.retract(1).draws("friction_mean").std() == pytest.approx(0.0758, abs=0.005)
    assert fit.refit(shared_error=1) is fit


def test_retracting_a_refit_leaves_the_later_ones(kuji):
    priors = [{"friction_mean": f"Beta({alpha}, 2)"} for alpha in (4, 5)]
    fit = kuji.refit(priors=priors[0], sigma_z=0.15).refit(priors=priors[1])
    once = fit.retract(1)
    assert (once.spec.options.sigma_z, once.priors["friction_mean"].text) == (None, "Beta(5, 2)")
    assert once.retract(2).posterior.identical(kuji.posterior)


def test_other_numbers_of_a_prior_cost_no_compile(kuji, monkeypatch):
    first = kuji.refit(priors={"friction_mean": "median=0.6, lower=0.4, upper=0.8"})
    bi.fit("kuji")
    monkeypatch.setattr(compiled, "Compiled", lambda *_, **__: pytest.fail("compiled again"))
    for prior in ("Beta(600, 400)", "median=0.7, lower=0.68, upper=0.71"):
        exact = bi.reference("kuji", priors={"friction_mean": prior})[0].frame.iloc[0]
        found = first.refit(priors={"friction_mean": prior}).draws("friction_mean")
        assert (found.mean(), found.std()) == pytest.approx((exact["mean"], exact["sd"]), abs=0.12 * exact["sd"])


def test_a_failed_sampler_raises_and_leaves_its_fit_to_examine(kuji):
    for attempt in (lambda: bi.fit("kuji", draws=10), lambda: kuji.refit(draws=10)):
        with pytest.raises(bi.SamplingError, match="effective draws") as failed:
            attempt()
        assert failed.value.fit.draws("friction_mean").shape == (4 * 80,)
    with pytest.raises(bi.SamplingError):
        failed.value.fit.update(STORM)


def test_the_command_takes_a_warnings_advice(cli):
    STORM.assign(slid=35, limit_friction=0.35).to_csv("storm.csv", index=False)
    cli("fit", "kuji")
    assert "nothing to apply" in cli("refit", "kuji.nc", "--as-advised").err
    assert "fit the files again" in cli("refit", "kuji.nc", "--set", "impulsive=true").err
    warnings = cli("update", "kuji.nc", "storm.csv", "--json").json["warnings"]
    assert [each["remedy"] for each in warnings if "remedy" in each] == [{"shared_error": "learn"}]
    told = cli("refit", "kuji.nc", "--as-advised", "-o", "new.nc").out
    assert "Changed: shared_error from 0 to learn" in told and "before" in told
    assert "refit: shared_error from 0 to learn" in cli("history", "new.nc").out
    assert bi.load("kuji.nc").spec.options.shared_error == 0


def test_the_priors_are_not_said_to_hardly_matter_while_any_one_pulls():
    slight, pulling = (sensitivity.finding(name, name, 0.05, pull) for name, pull in (("a", 0.1), ("sd", 2.2)))
    assert "felt" not in sensitivity.verdict([slight]).values
    assert sensitivity.verdict([slight, pulling]).values["felt"] == ["sd"]
