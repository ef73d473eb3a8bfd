"""Long statistical checks: simulation-based calibration."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import plans
from tests.support import quietly

pytestmark = pytest.mark.slow

# Family, plan, fixed values, and the shape and rate of each free parameter's gamma prior.
CASES = {
    "first_failure": (
        "kumaraswamy_inverse_rayleigh",
        plans.Progressive([3, 2, 0, 0, 0], 4),
        {"lam": 2},
        {"alpha": (4, 1)},
    ),
    "records": ("compound_rayleigh", plans.Records(5), {"beta": 2}, {"alpha": (3, 1.5)}),
    "complete": ("inverse_weibull", plans.Complete(20), {"beta": 2}, {"alpha": (1, 2)}),
    "doubly_censored": ("burr_x", plans.DoublyTypeII(10, 4, 6), {"alpha": 1}, {"beta": (2, 1.5)}),
    "binomial_removals": (
        "exponentiated_inverted_weibull",
        plans.BinomialRemovals(20, 12, 0.4),
        {},
        {"theta": (4.5, 3), "beta": (18, 6)},
    ),
    "censored_weibull": ("weibull", plans.TypeI(25, 8), {}, {"shape": (6, 4), "scale": (10, 1)}),
}


def least_p_value(case, corrupt=lambda sample: sample, runs=300):
    """Test whether the truth ranks uniformly among the draws, in parameters and log-likelihood."""
    family, plan, fixed, gammas = CASES[case]
    rng, ranks = np.random.default_rng(1), []
    priors = {name: bl.priors.Gamma(*numbers) for name, numbers in gammas.items()}
    for seed in range(runs):
        truth = {name: rng.gamma(a, 1 / b) for name, (a, b) in gammas.items()}
        sample = plan.simulate(family, truth | fixed, rng)
        fit = quietly(
            bl.fit,
            corrupt(sample),
            family,
            priors=priors,
            fixed=fixed,
            seed=seed,
            chains=1,
            draws=390,
        )
        thinned = {name: fit.idata.posterior[name].values[0, ::10] for name in truth}
        points = [truth, *({name: thinned[name][i] for name in truth} for i in range(39))]
        table = np.array(
            [[*p.values(), bl.log_likelihood(sample, family, **p, **fixed)] for p in points]
        )
        ranks.append((table[1:] < table[0]).sum(axis=0))
    return uniformity(ranks)


def uniformity(ranks):
    return min(
        stats.chisquare(np.bincount(r // 4, minlength=10)).pvalue for r in np.transpose(ranks)
    )


@pytest.mark.parametrize("case", CASES)
def test_nuts_is_calibrated(case):
    print(case, "least p", p := least_p_value(case))
    assert p > 1e-3


def defective(rng):
    truth = {"shape": rng.gamma(8, 1 / 4), "scale": rng.gamma(10), "fraction": rng.beta(2, 3)}
    lives = truth["scale"] * rng.weibull(truth["shape"], 60)
    failed = (rng.random(60) < truth["fraction"]) & (lives < 15)
    return truth, bl.Sample.type1(lives[failed], 60, 15)


def shifted(rng):
    truth = {"shape": rng.gamma(8, 1 / 4), "scale": rng.gamma(10), "threshold": rng.uniform(0, 9)}
    lives = truth["threshold"] + truth["scale"] * rng.weibull(truth["shape"], 30)
    return truth, bl.Sample.type2(np.sort(lives)[:20], 30)


def masked(rng):
    truth = {f"shape[{mode}]": rng.gamma(8, 1 / 4) for mode in "ab"}
    truth |= {f"scale[{mode}]": rng.gamma(10) for mode in "ab"}
    lives = np.array([truth[f"scale[{m}]"] * rng.weibull(truth[f"shape[{m}]"], 40) for m in "ab"])
    first, causes = lives.min(axis=0), np.array(["a", "b"])[lives.argmin(axis=0)]
    sample = bl.Sample.right_censored(np.minimum(first, 9), first < 9)
    return truth, sample.with_columns(mode=np.where(rng.random(40) < 0.4, "", causes))


@pytest.mark.parametrize(
    ("experiment", "life", "prior", "options"),
    [
        (defective, "defective(weibull)", {"fraction": "beta(2, 3)"}, {}),
        (shifted, "shifted(weibull)", {"threshold": "uniform(0, 9)"}, {}),
        (masked, {"a": "weibull", "b": "weibull"}, {}, {"modes": "mode"}),
    ],
)
def test_nuts_is_calibrated_for_combined_lives(experiment, life, prior, options):
    rng, ranks = np.random.default_rng(1), []
    priors = {"shape": "gamma(8, 4)", "scale": "gamma(10, 1)"} | prior
    for seed in range(300):
        truth, sample = experiment(rng)
        fit = quietly(
            bl.fit, sample, life, priors=priors, seed=seed, chains=1, draws=390, **options
        )
        thinned = {name: fit.idata.posterior[name].values[0, ::10] for name in truth}
        points = [truth, *({name: thinned[name][i] for name in truth} for i in range(39))]
        table = np.array(
            [[*p.values(), bl.log_likelihood(sample, life, **options, **p)] for p in points]
        )
        ranks.append((table[1:] < table[0]).sum(axis=0))
    print(experiment.__name__, "least p", p := uniformity(ranks))
    assert p > 1e-3


def test_nuts_is_calibrated_with_two_stresses():
    rng, ranks = np.random.default_rng(1), []
    heat, volts = np.tile([120.0, 150, 180], 12), np.repeat([100.0, 200], 18)
    terms = {"arrhenius(heat)": 11604.518 / (heat + 273.15), "log(volts)": np.log(volts)}
    normals = {"intercept": (-5, 0.5), "arrhenius(heat)": (0.6, 0.03), "log(volts)": (-1.2, 0.1)}
    priors = {"shape": "gamma(8, 4)"} | {n: bl.priors.Normal(*v) for n, v in normals.items()}

    def scale(p):
        return np.exp(p["intercept"] + sum(p[name] * term for name, term in terms.items()))

    def log_likelihood(p, times, failed):
        law = stats.weibull_min(p["shape"], scale=scale(p))
        return np.where(failed, law.logpdf(times), law.logsf(times)).sum()

    for seed in range(300):
        truth = {"shape": rng.gamma(8, 1 / 4)} | {n: rng.normal(*v) for n, v in normals.items()}
        lives = scale(truth) * rng.weibull(truth["shape"], len(heat))
        data = np.minimum(lives, 1000), lives < 1000
        sample = bl.Sample.right_censored(*data).with_columns(heat=heat, volts=volts)
        fit = quietly(
            bl.fit, sample, priors=priors, covariates=list(terms), seed=seed, chains=1, draws=390
        )
        thinned = {name: fit.idata.posterior[name].values[0, ::10] for name in truth}
        points = [truth, *({name: thinned[name][i] for name in truth} for i in range(39))]
        table = np.array([[*p.values(), log_likelihood(p, *data)] for p in points])
        ranks.append((table[1:] < table[0]).sum(axis=0))
    print("two stresses: least p", p := uniformity(ranks))
    assert p > 1e-3


def test_nuts_is_calibrated_with_random_batches():
    rng, ranks, lot = np.random.default_rng(1), [], np.repeat(np.arange(12), 3)
    priors = {"shape": "gamma(8, 4)", "intercept": "normal(2, 0.3)", "sd[lot]": "normal(0, 0.5)"}
    for seed in range(300):
        truth = [rng.gamma(8, 1 / 4), rng.normal(2, 0.3), abs(rng.normal(0, 0.5))]
        offsets = rng.normal(size=12)
        lives = np.exp(truth[1] + truth[2] * offsets[lot]) * rng.weibull(truth[0], 36)
        sample = bl.Sample.right_censored(np.minimum(lives, 10), lives < 10).with_columns(lot=lot)
        options = {"covariates": ["random(lot)"], "seed": seed, "chains": 1, "draws": 390}
        posterior = quietly(bl.fit, sample, priors=priors, **options).idata.posterior
        draws = [*(posterior[name] for name in priors), posterior["offset[lot]"].sel(batch="0")]
        ranks.append(([*truth, offsets[0]] > np.array(draws)[:, 0, ::10].T).sum(axis=0))
    print("random batches: least p", p := uniformity(ranks))
    assert p > 1e-3


def test_calibration_catches_a_dropped_censoring_term():
    def without_survivors(sample):
        return bl.Sample.complete(sample.rows.lower[sample.rows.exact])

    print("dropped term: least p", p := least_p_value("binomial_removals", without_survivors))
    assert p < 1e-3
