"""A fit warns where its formula is inaccurate at points that matter, and nowhere else."""

import warnings

import mpmath
import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.families.formulas.parsing import parse
from bayeslife.families.formulas.precise import corrected
from tests.families import formula_sweep as sweep
from tests.families.literature import FURTHER, LITERATURE

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

INACCURATE = "formula of fragile cannot be computed accurately"
TIMES = np.sqrt(-2 * np.log1p(-(np.arange(20) + 0.5) / 20))
SAMPLE = bl.Sample.right_censored(np.minimum(TIMES, 2.2), TIMES < 2.2)
slow = pytest.mark.slow


def fragile():
    """Its hazard is lam t / (1 + c t). No rule rewrites x - log(1 + x), which cancels if small."""
    return bl.Family.from_formula("fragile", survival="exp(-lam*(c*t - log(1 + c*t))/c^2)")


def scaled():
    return bl.Family.from_formula("fragile", survival="exp(-(c*t/s - log(1 + c*t/s))/c^2)")


def messages_of(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(each.message) for each in caught if "formula of" in str(each.message)]


@pytest.mark.parametrize("c", [1e-10, 1e-60, 1e-250])
def test_higher_precision_is_not_fooled_by_a_difference_of_zero(c):
    tree, _ = parse("(exp(c*t) - 1)/c")
    expected = float(mpmath.log(mpmath.expm1(3 * c) / c))
    assert corrected(0.0, [tree], {"c": c}, np.log(3)) == pytest.approx(expected, rel=1e-12)


def test_what_higher_precision_cannot_resolve_it_still_bounds():
    tree, _ = parse("1 - (1 - exp(-a*t))")
    assert corrected(-1e6, [tree], {"a": 1e6}, 0.0) == -1e6
    assert -1e6 < corrected(-37.0, [tree], {"a": 1e6}, 0.0) < -1000


def test_a_maximum():
    with pytest.warns(bl.FitWarning, match=f"{INACCURATE}.*c = 1e-12.*`bounds`"):
        bl.mle(SAMPLE, fragile(), fixed={"c": 1e-12})
    assert not messages_of(lambda: bl.mle(SAMPLE, fragile(), fixed={"c": 1e-4}))


@pytest.mark.parametrize("method", ["exact", pytest.param("nuts", marks=slow)])
def test_a_posterior_of_which_only_a_tail_is_inaccurate(method):
    def fit(prior):
        options = {"fixed": {"lam": 1}, "method": method, "seed": 1}
        return lambda: bl.fit(SAMPLE, fragile(), priors={"c": prior}, **options)

    # Compiled code that is this noisy may be refused, but for the same reason.
    with pytest.raises((bl.FitWarning, bl.InputError), match=INACCURATE):
        fit("lognormal(-18, 5)")()
    assert not messages_of(fit("lognormal(-3, 2)"))


@pytest.mark.parametrize(
    ("life", "fixed"),
    [
        ("defective(fragile)", {"c": 1e-12, "fraction": 0.9}),
        ("shifted(fragile)", {"c": 1e-12, "threshold": 0.1}),
        ("competing(fragile, exponential)", {"c[1]": 1e-12, "rate[2]": 0.1}),
    ],
)
def test_within_a_combined_life(life, fixed):
    fragile()
    found = messages_of(lambda: bl.fit(SAMPLE, life, fixed=fixed, method="exact"))
    assert INACCURATE in found[0]


def test_within_a_mode():
    table = pd.DataFrame({"time": TIMES, "status": "failed", "mode": ["a", "b"] * 10})
    modes = {"a": "weibull", "b": fragile()}
    with pytest.warns(bl.FitWarning, match=rf"{INACCURATE}.*c\[b\] = 1e-12"):
        bl.mle(bl.read(table), modes, modes="mode", fixed={"c[b]": 1e-12})


def test_a_reported_quantity_at_a_time_far_from_the_data():
    fit = bl.mle(SAMPLE, fragile(), fixed={"c": 1e-4})
    assert not messages_of(lambda: [fit.estimate(name) for name in ("B10", "R(1e-9)", "F(1)")])
    for name in ("F(1e-09)", "B1e-16"):
        (message,) = messages_of(lambda name=name: fit.estimate(name))
        assert f"{INACCURATE} where {name} needs it" in message


def test_a_formula_that_is_no_distribution_beyond_the_trial_values():
    family = bl.Family.from_formula("odd", survival="(1 + a/10)*exp(-t) - a/10*exp(-2*t)")
    with pytest.warns(bl.FitWarning, match="not a valid distribution where.*negative"):
        bl.fit(SAMPLE, family, priors={"a": "uniform(30, 40)"}, method="exact")


def test_a_study():
    def study(c):
        options = {"fixed": ["c"], "plans": "complete(20)", "replications": 3, "workers": 1}
        return bl.study(fragile(), truth={"lam": 1, "c": c}, **options)

    with pytest.warns(bl.FitWarning, match=INACCURATE):
        assert study(1e-12)["used"].tolist() == [0, 0]
    assert study(0.1)["used"].tolist() == [3, 3]


@slow
@pytest.mark.parametrize("name", [*LITERATURE, *FURTHER])
def test_no_false_alarm_in_ordinary_fits(name):
    printed = (LITERATURE | FURTHER)[name]
    family = sweep.family_of(name, printed, "cdf")
    truth = sweep.parameter_sets(printed, mixed=0)[4]
    sample = bl.plans.TypeII(40, 30).simulate(family, truth, seed=1)
    fixed = dict([*truth.items()][2:])

    def report():
        fit = bl.fit(sample, family, fixed=fixed, method="exact")
        for quantity in ("B0.1", "B99", f"F({sample.rows.lower.min() / 10})"):
            fit.interval(quantity)

    assert not messages_of(report)


def test_under_a_stress_that_changes_in_steps():
    sample = SAMPLE.with_steps([1.0], load=["use", "high"])
    # The noise may hide the maximum, and then the refusal must name it.
    with pytest.raises((bl.FitWarning, bl.InputError), match=INACCURATE):
        bl.mle(sample, scaled(), covariates=["load"], fixed={"c": 1e-12})
    assert not messages_of(lambda: bl.mle(sample, scaled(), covariates=["load"], fixed={"c": 0.1}))
