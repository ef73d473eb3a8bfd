import arviz as az
import numpy as np
import pytest
from scipy import integrate, special

import bayeslife as bl
from bayeslife import Sample, plans
from bayeslife.workflow import model_comparison
from tests.support import quietly


def test_loo_against_refitting_without_each_unit():
    times, failed = np.array([3, 5, 5, 5, 8, 11, 14, 16, 20, 20]), np.arange(10) < 8
    priors = {"shape": "between(0.5, 5)", "scale": "between(2, 100)"}
    total = 0
    for i, time in enumerate(times):
        rest = Sample.right_censored(np.delete(times, i), np.delete(failed, i))

        def likelihood(shape, scale, time=time, failed=failed[i]):
            return (shape / time * (time / scale) ** shape) ** failed * np.exp(
                -((time / scale) ** shape)
            )

        total += np.log(bl.fit(rest, priors=priors, method="exact").estimate(likelihood).value)
    table = bl.compare(
        Sample.right_censored(times, failed), ["weibull"], priors={"weibull": priors}
    )
    assert table.elpd_loo["weibull"] == pytest.approx(total, abs=0.15)


def test_counts_are_units_as_in_arviz():
    sample = bl.datasets.load("turbine_cracks")
    row = bl.compare(sample, ["weibull"], method="nuts", seed=1).iloc[0]
    peer = az.loo(bl.fit(sample, seed=1).idata)
    assert row.elpd_loo == pytest.approx(
        getattr(peer, "elpd_loo", getattr(peer, "elpd", None)), abs=0.01
    )
    assert row.se == pytest.approx(peer.se, rel=0.01)
    assert row.aic == pytest.approx(4 + 2 * 309.63118)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("weibull", {"shape": 3, "scale": 9}),
        ("lognormal", {"mu": 1, "sigma": 1}),
        ("lomax", {"shape": 0.7, "scale": 1}),
    ],
)
def test_the_true_family_comes_first(family, truth):
    sample = plans.TypeII(1000, 950).simulate(family, truth, seed=1)
    table = quietly(bl.compare, sample, ["exponential", "weibull", "lognormal", "lomax"])
    assert table.index[0] == family
    assert table.attrs["verdict"] == f"{family} predicts best, clearly ahead of the rest."


def test_records_are_ranked_by_marginal_likelihood():
    table = bl.compare(
        Sample.records([5, 9, 30]),
        ["exponential", "weibull"],
        priors={"exponential": {"rate": "gamma(2, 50)"}},
    )
    assert "elpd_loo" not in table
    assert "cross-validation is not possible" in table.attrs["verdict"]
    expected = 2 * np.log(50) + special.gammaln(5) - 5 * np.log(80)
    assert table.log_evidence["exponential"] == pytest.approx(expected)


def test_troubled_families_are_explained_and_the_rest_ranked():
    with pytest.warns(bl.FitWarning):
        table = bl.compare(
            Sample.complete([72] * 4),
            ["lognormal", "exponential", "weibull"],
            priors={"lognormal": {"sigma": "quasi(1)"}},
        )
    assert table.index[-1] == "lognormal"
    assert "Not fitted: The posterior is improper" in table.note["lognormal"]
    assert "as intervals" in table.note["weibull"]
    assert "No AIC" in table.note["weibull"]
    assert np.isfinite(table.elpd_loo["exponential"] + table.aic["exponential"])


def test_an_outlier_gets_a_pareto_warning():
    with pytest.warns(bl.FitWarning, match="Pareto k exceeds 0.7 for 1 unit"):
        bl.compare(Sample.complete([1, 1.2, 0.8, 1.5, 0.7, 300]), ["exponential"])


def test_a_misspelt_family_is_refused():
    with pytest.raises(bl.InputError, match="Did you mean 'lognormal'"):
        bl.compare(Sample.complete([1, 2]), ["weibull", "lognorm"])


@pytest.mark.parametrize("order", [1, -1])
def test_the_refit_leaves_out_the_unit_of_its_own_mode(order):
    rows = [(100, "a"), (100, "b"), (40, "a"), (160, "b"), (190, "b"), (330, "a")][::order]
    times, modes = zip(*rows, strict=True)
    sample = Sample.complete(times).with_columns(mode=modes)
    family = {"a": "exponential", "b": "shifted(exponential)"}
    known = {"rate[a]": 0.004, "rate[b]": 0.01}
    priors = {"threshold[b]": "uniform(0, 200)"}
    fit = quietly(bl.fit, sample, family, modes="mode", fixed=known, priors=priors, method="exact")
    data = fit._value.model_data
    (index,) = np.flatnonzero((data.rows.lower == 100) & (data.failure_modes.causes == "b"))

    def evidence(times, latest):
        def likelihood(threshold):
            return np.exp(-0.01 * np.maximum(np.array(times) - threshold, 0).sum())

        return integrate.quad(likelihood, 0, latest, points=[40, 100])[0]

    others = [100, 40, 160, 190, 330]
    expected = 0.01 * np.exp(-0.4) * evidence([100, *others], 100) / evidence(others, 160)
    assert model_comparison._refitted(fit._value, index) == pytest.approx(
        np.log(expected), abs=1e-3
    )


def test_a_score_that_needs_an_improper_refit_is_not_trusted():
    # Without the first failure the threshold can reach two tied ones, where a shape of 0.4 gives
    # the likelihood a factor gap^-1.2.
    sample, name = Sample.complete([4, 9, 9, 15, 22, 40]), "shifted(weibull)"
    with pytest.warns(bl.FitWarning, match="cannot be trusted.*improper"):
        table = bl.compare(sample, [name], fixed={name: {"shape": 0.4}})
    assert f"The score of {name} cannot be trusted" in table.attrs["verdict"]
