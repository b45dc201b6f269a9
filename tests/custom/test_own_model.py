"""A user's own model, from a file. Its records are simulated, and its posterior has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.job import plan
from tests.findings import refused

HEAD = "import pymc as pm\nimport bayesinfra as bi\n\n"
SCOUR = f'''{HEAD}@bi.model(columns={{"flow": "m3/s", "depth": "m"}}, key=("event", "pier"))
def scour(flow, depth):
    """Scour grows with the flow."""
    slope = pm.Normal("slope", 0.02, 0.01)
    pm.Deterministic("mean", slope * flow)
    pm.Normal("depth", slope * flow, 0.3, observed=depth)
'''
SITES = f"""{HEAD}@bi.model(columns={{"site": "label", "hits": "count"}})
def hits(site, hits):
    rate = pm.Gamma("rate", 4, 2, dims="site")
    pm.Poisson("hits", rate[site], observed=hits)
"""


def floods(events, seed=0):
    rng = np.random.default_rng(seed)
    flow = rng.uniform(50, 200, 4 * len(events))
    rows = {"event": np.repeat(list(events), 4), "pier": list("1234") * len(events), "flow": flow}
    return pd.DataFrame(rows | {"depth": rng.normal(0.015 * flow, 0.3)})


def exact(rows, mean=0.02, sd=0.01):
    precision = sd**-2 + (rows["flow"] ** 2).sum() / 0.09
    return stats.norm((mean / sd**2 + rows["flow"] @ rows["depth"] / 0.09) / precision, precision**-0.5)


def assert_is(draws, law):
    assert (draws.mean(), draws.std()) == pytest.approx((law.mean(), law.std()), abs=0.12 * law.std())


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "scour.py"
    path.write_text(SCOUR)
    return path


@pytest.fixture(scope="module")
def fit(file):
    return bi.fit(file, floods("ABCDEFGHIJ"))


def test_the_posterior_is_exact_and_holds_to_the_function(fit, holds_to_its_statement):
    assert_is(fit.draws("slope"), exact(floods("ABCDEFGHIJ")))
    assert list(fit.posterior) == ["slope"] and fit.title == "Scour grows with the flow"
    assert len(fit.checks) == 5 and not fit.warnings
    holds_to_its_statement(fit)


def test_update_retract_and_refit(fit):
    old, new = floods("ABCDEFGHIJ"), floods("K", seed=1)
    in_cm = new.assign(depth=100 * new["depth"]).rename(columns={"depth": "depth (cm)"})
    updated = fit.update(in_cm).update(new)
    assert updated.count == 44 and updated.ledger.steps[1].surprise.passed
    assert_is(updated.draws("slope"), exact(pd.concat([old, new])))
    assert updated.retract(1).posterior.identical(fit.posterior)
    assert_is(fit.refit(priors={"slope": "Normal(0.01, 0.0005)"}).draws("slope"), exact(old, 0.01, 0.0005))
    wild = fit.update(new.assign(depth=new["depth"] + [0, 0, 3, 0]))
    assert {note.code for note in wild.warnings} == {"surprise", "misfit"}
    assert all("row 3" in note.message or "row 4" in note.message for note in wild.warnings if "One" in note.message)


def test_compare_is_the_exact_leave_one_out(fit):
    rows, elpd = floods("ABCDEFGHIJ"), 0
    for index, row in rows.iterrows():
        law = exact(rows.drop(index))
        elpd += stats.norm.logpdf(row["depth"], law.mean() * row["flow"], np.hypot(law.std() * row["flow"], 0.3))
    ranked = bi.compare({"right": fit, "wrong": fit.refit(priors={"slope": "Normal(0.01, 0.0001)"})})
    assert list(ranked["fit"]) == ["right", "wrong"] and ranked["elpd"][0] == pytest.approx(elpd, abs=0.2)


def test_backtest_leaves_out_each_event(fit):
    rows, tested = floods("ABCDEFGHIJ"), fit.backtest()
    law = exact(rows[rows["event"] != "C"])
    own, flow = tested[tested["event"] == "C"], rows.loc[rows["event"] == "C", "flow"]
    upper = stats.norm(law.mean() * flow, np.hypot(law.std() * flow, 0.3)).ppf(0.95)
    assert list(own["upper"]) == pytest.approx(list(upper), abs=0.06)
    assert list(own["observed"]) == list(rows.loc[rows["event"] == "C", "depth"])
    miss = (tested["lower"] - tested["observed"]).clip(0) + (tested["observed"] - tested["upper"]).clip(0)
    assert tested.attrs["score"] == pytest.approx((tested["upper"] - tested["lower"] + 20 * miss).mean())
    assert (tested.attrs["count"], tested.attrs["coverage"]) == (40, (miss == 0).mean())


def test_a_new_label_comes_from_its_prior_and_its_rows_share_it(tmp_path):
    (tmp_path / "hits.py").write_text(SITES)
    fit = bi.fit(tmp_path / "hits.py", pd.DataFrame({"site": list("aab"), "hits": [9, 11, 0]}))
    found = fit.forecast(pd.DataFrame({"site": list("aba")}))
    assert list(found["mean"]) == pytest.approx([24 / 4, 4 / 3, 24 / 4, 12 + 4 / 3], rel=0.05)
    total = fit.forecast(pd.DataFrame({"site": ["new"] * 600})).iloc[-1]
    law = stats.nbinom(4, 2 / 602)
    assert (total["mean"], total["sd"]) == pytest.approx((law.mean(), law.std()), rel=0.06)


def test_a_saved_fit_runs_no_code_until_it_is_given_the_model(cli, tmp_path):
    (tmp_path / "scour.py").write_text(SCOUR + "\nopen('ran', 'w').close()\n")
    floods("ABC").to_csv("old.csv", index=False)
    floods("D", 1).to_csv("new.csv", index=False)
    assert cli("fit", "scour.py", "old.csv").code == 0
    (tmp_path / "ran").unlink()
    assert [cli(verb, "scour.nc").code for verb in ("summary", "history", "report")] == [0, 0, 0]
    assert "beside the model" in (tmp_path / "scour.html").read_text(encoding="utf-8")
    refused = cli("update", "scour.nc", "new.csv")
    assert refused.code == 2 and "--model scour.py" in refused.err and not (tmp_path / "ran").exists()
    assert cli("update", "scour.nc", "new.csv", "--model", "scour.py", "--json").json["records"] == 16

    (tmp_path / "scour.py").write_text(SCOUR.replace("0.02, 0.01", "0.01, 0.0005"))
    told = cli("predict", "scour.nc", "depth", "--at", "flow=100", "--model", "scour.py", "--json").json
    assert "model_changed" in [note["code"] for note in told["warnings"]]
    assert cli("refit", "scour.nc", "--model", "scour.py").code == 0
    both = pd.concat([floods("ABC"), floods("D", 1)])
    assert_is(bi.load("scour.nc", model="scour.py").draws("slope"), exact(both, 0.01, 0.0005))


@pytest.mark.long
def test_batch_takes_it_to_other_processes(file, tmp_path):
    done = bi.batch(file, floods("AB"), by="event", out=tmp_path, workers=2)
    assert not done.failed
    assert_is(bi.load(tmp_path / done.groups[1]["file"]).draws("slope"), exact(floods("AB")[4:]))


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (", observed=depth", "", "line 4: the model has no observed variable"),
        ('Normal("depth"', 'Normal("dept"', "line 9: unknown column 'dept'. Did you mean 'depth'"),
        ("(flow, depth)", "(flo, depth)", "line 4: unknown column 'flo'"),
        ('pm.Normal("slope", 0.02, 0.01)', 'pm.Poisson("slope", 3)', "line 7: 'slope' is a discrete unknown"),
        ('"mean", slope', '"mean", slop', "line 8: NameError: name 'slop' is not defined"),
        ("0.02, 0.01)", "0.02, 0.01", "line 7: SyntaxError"),
        ("observed=depth", "observed=2 * depth", "line 9: 'depth' must have observed=depth"),
        ("flow, 0.3,", "flow, 0.1 * depth,", "line 9: the distribution of 'depth' depends on"),
        ("@bi.model", "#", "line 1: a model file needs one function"),
    ],
)
def test_a_mistake_gets_exit_2_and_its_line(cli, tmp_path, old, new, told):
    (tmp_path / "scour.py").write_text(SCOUR.replace(old, new))
    floods("A").to_csv("floods.csv", index=False)
    result = cli("fit", "scour.py", "floods.csv")
    assert result.code == 2 and f"scour.py, {told}" in result.err


def test_plain_priors_are_recognised_with_their_own_numbers():
    import pymc as pm

    from bayesinfra.job import plan

    texts = [
        "Gamma(2, 4)",
        "Exponential(4)",
        "HalfNormal(2)",
        "HalfCauchy(3)",
        "InverseGamma(3, 2)",
        "StudentT(4, 1, 2)",
    ]

    @bi.model(columns={"y": "number"})
    def many(y):
        parts = [
            pm.Gamma("p0", 2, 4), pm.Exponential("p1", 4), pm.HalfNormal("p2", 2), pm.HalfCauchy("p3", 3),
            pm.InverseGamma("p4", 3, 2), pm.StudentT("p5", nu=4, mu=1, sigma=2),
        ]  # fmt: skip
        pm.Normal("y", pm.Normal("below", sum(parts), 1), 1, observed=y)

    assert [prior.text for prior in plan(many).priors.values()] == texts


@pytest.mark.parametrize("name", ["sliding_counts", "group_gumbel", "pole_chain", "typhoon_regression", "steel_loss"])
def test_a_bundled_function_is_understood_without_being_drawn_from(name):
    """On rows of ones, the sliding model's chance is not a number."""
    assert plan(f"{name}.py", pd.DataFrame()).spec.frozen["observed"]


REDUCING = f"""{HEAD}@bi.model(columns={{"flow": "m3/s", "depth": "m"}})
def reducing(flow, depth):
    rise = pm.Normal("slope", 0, 1) * (flow - flow.mean()) / flow.std()
    pm.Normal("depth", pm.Normal("level", 0, 5) + rise - rise.max(), 0.3, observed=depth)
"""
SURVIVING = f"""{HEAD}@bi.model(columns={{"age": "years", "standing": "count"}}, key="pole")
def surviving(age, standing):
    life = pm.Exponential.dist(pm.Gamma("rate", 2, 60))
    pm.Censored("age", life, lower=None, upper=pm.math.switch(standing, age, float("inf")), observed=age)
"""


def test_what_is_reduced_from_the_records_stays_that_of_the_fitted_ones(tmp_path):
    (path := tmp_path / "reducing.py").write_text(REDUCING)
    rows = floods("ABCDEFGHIJ")
    fit, line = bi.fit(path, rows), np.polyfit(rows["flow"], rows["depth"], 1)
    for flows in ([60], [190], [60, 190], np.linspace(150, 200, len(rows))):
        found = fit.forecast(pd.DataFrame({"flow": flows}))["mean"]
        assert found.tolist() == pytest.approx(np.polyval(line, flows), abs=0.04)
    assert fit.predict("depth", flow=190)["mean"].item() == pytest.approx(np.polyval(line, 190), abs=0.04)
    assert fit.update(floods("K", seed=1).assign(flow=190.0, depth=2.85)).ledger.steps[-1].surprise.passed


def test_a_model_that_adds_up_its_rows_in_turn_answers_for_no_others(tmp_path):
    (path := tmp_path / "scour.py").write_text(SCOUR.replace("slope * flow, 0.3", "slope * flow.cumsum(), 0.3"))
    with refused("rows_in_turn"):
        bi.fit(path, floods("AB")).predict("depth", flow=100)


def test_survivors_are_censored(tmp_path):
    (path := tmp_path / "surviving.py").write_text(SURVIVING)
    rng = np.random.default_rng(0)
    life, seen = rng.exponential(40, 80), rng.uniform(5, 50, 80)
    fit = bi.fit(path, pd.DataFrame({"age": np.minimum(life, seen), "standing": 1 * (life > seen)}))
    shape, exposure = 2 + np.sum(life <= seen), 60 + np.minimum(life, seen).sum()
    assert_is(fit.draws("rate"), stats.gamma(shape, scale=1 / exposure))
    assert fit.predict("age")["median"].item() == pytest.approx(stats.lomax(shape, scale=exposure).median(), rel=0.08)
    assert fit.checks and not fit.warnings
