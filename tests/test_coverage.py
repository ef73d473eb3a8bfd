"""How often 95% intervals under the default priors hold the truth.

An interval holds it when the posterior probability below the truth is from 0.025 to 0.975. That
probability comes from a small grid of this file's own, at a twentieth of the cost of a fit.
"""

import itertools
import zlib

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.families.family_life import FamilyLife
from bayeslife.model.likelihood import log_likelihood
from bayeslife.model.specification import specify
from tests.support import quietly

# From lives that span many decades to lives within a few per cent of each other.
SHAPES = {
    "weibull": (0.3, 1, 5, 30),
    "lognormal": (4, 1.2, 0.25, 0.04),
    "loglogistic": (0.45, 1.5, 7, 45),
    "gamma": (0.2, 1, 20, 500),
    "inverse_weibull": (0.3, 1, 5, 30),
}
UNITS = {3: 10, 5: 25, 10: 50}
SCHEMES = ("complete", "type1", "type2")
REPLICATIONS = 2000


def settings(family, half):
    """Split the settings like a chessboard; the defaults were chosen on half 0."""
    places = itertools.product(*map(enumerate, (SHAPES[family], UNITS, SCHEMES)))
    return [(k, r, s) for (i, k), (j, r), (m, s) in places if (i + j + m) % 2 == half]


def experiment(family, shape, failures, scheme, units=None):
    family, n = bl.families.BUILT_IN[family], units or UNITS[failures]
    truth = dict.fromkeys(family.parameters, 1.0) | {family.shapes[0]: shape}
    life = FamilyLife.from_parameters(family, truth)
    end = np.exp(life.log_time(bl.quantities.BLife(100 * failures / n).u))
    plans = bl.plans.Complete(failures), bl.plans.TypeI(n, end), bl.plans.TypeII(n, failures)
    return truth, life, plans[SCHEMES.index(scheme)]


@np.errstate(all="ignore")
def probabilities_below(sample, true):
    """Return the posterior probability below the true B10, median and shape."""
    density, family = specify(sample, true.family).density, true.family
    (name, shape_density), (_, scale_density) = density.prior_densities.items()
    steps = np.sinh(np.linspace(-3, 3, 40)) * (1.5 if family.name == "gamma" else 1)
    log_shape = np.log(true.shapes[name]) + steps[:, None]
    shapes, log_time = {name: np.exp(log_shape)}, density.scales[0].anchor.log_time
    unit = FamilyLife(family, shapes, 0.0)
    # Each row of cells holds one shape, and runs over the cumulative hazard at the anchor.
    u = density.scales[0].anchor.u + 1.2 / np.sqrt(sample.failures + 1) * np.sinh(
        np.linspace(-3, 2, 31)
    )
    edges = log_time - unit.log_time(u)
    held = density.scales[0].quantile_parameter.held
    if density.scales[0].quantile_parameter.on_hazard:
        varied = unit.log_cumulative_hazard(held - edges)
    else:
        varied = edges + unit.log_time(held)

    def middles(values):
        return (values[:, 1:] + values[:, :-1]) / 2

    log_mass = log_likelihood(FamilyLife(family, shapes, middles(edges)), density.contributions)
    log_mass += shape_density.log_density(log_shape) + scale_density.log_density(middles(varied))
    log_mass += np.log(np.abs(np.diff(varied)) * np.gradient(steps)[:, None])
    mass = np.nan_to_num(np.exp(log_mass - np.nanmax(log_mass)))
    below = []
    for percent in (10, 50):
        level = bl.quantities.BLife(percent).u
        log_scale = true.log_time(level) - unit.log_time(level)
        share = np.nan_to_num((edges[:, 1:] - log_scale) / np.diff(edges)).clip(0, 1)
        below.append((mass * share).sum())
    return np.array([*below, mass[:20].sum()]) / mass.sum()


def coverage(family, *setting):
    """Return the coverage over all samples, and over those that are held to the range.

    Those are all, but for three expected failures among the most widely spread lives. There the
    3% of samples without a failure always miss B10, and must warn instead.
    """
    truth, life, plan = experiment(family, *setting)
    rng = np.random.default_rng(zlib.crc32(str((family, *setting)).encode()))
    samples = [plan.simulate(family, truth, rng) for _ in range(REPLICATIONS)]
    covered = np.array([abs(probabilities_below(s, life) - 0.5) < 0.475 for s in samples])
    if setting != (SHAPES[family][0], 3, "type1"):
        return covered.mean(axis=0), covered.mean(axis=0)
    has_failure = np.array([sample.failures > 0 for sample in samples])
    with pytest.warns(bl.FitWarning, match="the prior decides"):
        bl.fit(samples[has_failure.argmin()], family, method="exact")
    return covered.mean(axis=0), covered[has_failure].mean(axis=0)


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_small_grid_agrees_with_a_fit(family, scheme):
    truth, life, plan = experiment(family, SHAPES[family][2], 5, scheme)
    sample = plan.simulate(family, truth, seed=1)
    fit = quietly(bl.fit, sample, family, method="exact")
    quantities = bl.quantities.BLife(10), bl.quantities.BLife(50), fit.family.shapes[0]
    true_values = *(q.value(life) for q in quantities[:2]), SHAPES[family][2]
    ps = probabilities_below(sample, life)
    for quantity, value, p in zip(quantities, true_values, ps, strict=True):
        levels = np.clip([p - 0.01, p + 0.01], 1e-5, 1 - 1e-5)
        low, high = (quietly(fit.estimate, quantity, f"quantile({x})").value for x in levels)
        assert low < value < high


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1], ids=["chosen_on", "held_out"])
@pytest.mark.parametrize("family", SHAPES)
def test_default_intervals_cover(family, half):
    found = {setting: coverage(family, *setting) for setting in settings(family, half)}
    for setting, (shares, _) in found.items():
        print(family, half, *setting, *shares.round(4))
    # The range asked of the true coverage, plus the simulation's own noise.
    least = stats.binom.ppf(0.001, REPLICATIONS, 0.93) / REPLICATIONS
    most = stats.binom.ppf(0.999, REPLICATIONS, 0.97) / REPLICATIONS
    assert {s: c for s, (_, c) in found.items() if not least <= min(c) <= max(c) <= most} == {}
