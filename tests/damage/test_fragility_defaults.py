"""What `fragility` asks, pools and exports with no option set. All records are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from tests.findings import refused


def survey(seed=0, sites=90, total=10):
    rng = np.random.default_rng(seed)
    intensity = rng.uniform(0.1, 0.7, sites)
    failed = rng.binomial(total, stats.lognorm.cdf(intensity, 0.4, scale=0.6))
    return pd.DataFrame({"pga (g)": intensity, "total": total, "failed": failed})


@pytest.mark.parametrize("seed", range(5))
def test_a_list_with_no_undamaged_site_is_asked_about(seed):
    with refused("damaged_or_all"):
        bi.fit("fragility", survey(seed).query("failed > 0"))


def test_the_question_is_put_to_an_update_but_not_where_no_undamaged_site_is_due():
    strong = survey(total=200).query("`pga (g)` > 0.4").assign(event="A")
    fit = bi.fit("fragility", strong)
    with refused("damaged_or_all"):
        fit.update(survey(1).query("failed > 0").assign(event="B"))


def test_an_export_from_one_event_holds_the_priors_spread_between_events(tmp_path):
    fit = bi.fit("fragility", survey(total=200))
    found = fit.export(tmp_path / "curves.csv", "pelicun")
    median, dispersion = found["mean"]
    # Another event departs from this one by the difference of two departures.
    rng, intensity = np.random.default_rng(0), np.array([0.35, 0.5, 0.8, 1.0])[:, None]
    apart = np.abs(rng.normal(0, 0.5, 200_000)) * (rng.normal(size=200_000) - rng.normal(size=200_000))
    own = np.log(intensity / np.median(fit.draws("median"))) / np.median(fit.draws("dispersion"))
    expected = stats.norm.cdf(own + apart).mean(axis=1)
    assert stats.lognorm.cdf(intensity[:, 0], dispersion, scale=median) == pytest.approx(expected, abs=0.006)


@pytest.mark.long
def test_a_group_too_small_to_stand_alone_borrows_from_the_others():
    large = [survey(seed).assign(group=name) for seed, name in enumerate("abc")]
    assert "group_sd" not in bi.fit("fragility", pd.concat(large)).posterior
    few = pd.DataFrame({"group": "d", "pga (g)": [0.2], "total": 4, "failed": 0})
    found = bi.fit("fragility", pd.concat([*large, few])).summary().query("name == 'median' and group == 'd'")
    assert 0.2 < found["lower"].item() < 0.6 < found["upper"].item() < 2
