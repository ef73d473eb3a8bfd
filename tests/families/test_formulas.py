"""Families from formulas: against the built-in ones, and against mpmath."""

import json
import pickle
import random
import tomllib

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from mpmath import exp
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import xp
from bayeslife.families import BUILT_IN
from bayeslife.families.family_life import FamilyLife
from tests.families.textbook import SURVIVAL
from tests.support import ROOT, quietly

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

RETYPED = {
    "weibull": "exp(-(t/scale)^shape)",
    "lognormal": "1 - Phi((log(t) - mu)/sigma)",
    "exponential": "e^(-rate*t)",
    "gamma": "1 - gammainc(shape, rate*t)",
    "loglogistic": "1 - t^shape / (scale^shape + t^shape)",
    "rayleigh": "exp(-t^2 / (2*scale^2))",
    "gompertz": "exp(-shape * (exp(rate*t) - 1))",
    "lomax": "(1 + t/scale)^-shape",
    "burr_xii": "(1 + (t/scale)**c)**-k",
    "generalized_exponential": "1 - (1 - exp(-rate*t))^shape",
    "exponentiated_weibull": "1 - (1 - exp(-(t/scale)^shape))^power",
    "kumaraswamy_inverse_weibull": "(1 - exp(-lam * t^-beta))^alpha",
    "kumaraswamy_inverse_rayleigh": "(1 - exp(-lam/t^2))^alpha",
    "compound_rayleigh": "beta^alpha * (beta + t^2)^-alpha",
    "inverse_weibull": "1 - exp(-alpha * t^-beta)",
    "exponentiated_rayleigh": "1 - (1 - exp(-(alpha*t)^2))^beta",
    "exponentiated_inverted_weibull": "1 - exp(-t^-beta)^theta",
    "generalized_gamma": "1 - gammainc(1/q^2, exp(q*(log(t) - mu)/sigma) / q^2)",
    "birnbaum_saunders": "1 - Phi((sqrt(t/scale) - sqrt(scale/t)) / shape)",
    "inverse_gaussian": "1 - Phi(sqrt(shape*scale/t) * (t/scale - 1))"
    " - exp(2*shape) * Phi(-sqrt(shape*scale/t) * (t/scale + 1))",
}
PUBLISHED = {
    "lindley": lambda t, theta: (1 + theta * t / (1 + theta)) * exp(-theta * t),
    "power_lindley": lambda t, alpha, beta: PUBLISHED["lindley"](t**alpha, beta),
    "xgamma": lambda t, theta: (
        (1 + theta * t * (1 + theta * t / 2) / (1 + theta)) * exp(-theta * t)
    ),
    "chen": lambda t, lam, beta: exp(-lam * mpmath.expm1(t**beta)),
    "nadarajah_haghighi": lambda t, lam, alpha: exp(1 - (1 + lam * t) ** alpha),
    "flexible_weibull": lambda t, alpha, beta: exp(-exp(alpha * t - beta / t)),
    "modified_weibull": lambda t, a, b, lam: exp(-a * t**b * exp(lam * t)),
    "kumaraswamy": lambda t, a, b: (1 - t**a) ** b,
    "topp_leone": lambda t, nu: 1 - (1 - (1 - t) ** 2) ** nu,
    "pareto": lambda t, sigma, alpha: (sigma / t) ** alpha,
    "transmuted_exponential": lambda t, lam, rate: (
        exp(-rate * t) * (1 - lam + lam * exp(-rate * t))
    ),
    "half_logistic": lambda t, sigma: 2 / (1 + exp(t / sigma)),
}
HAZARDS = np.log([1e-12, 1e-7, 1e-3, 0.3, 1, 7, 16, 27.6])
FUNCTIONS = ["log_pdf", "log_sf", "log_cdf"]


def family_of(name):
    if name in RETYPED:
        return bl.Family.from_formula(f"my_{name}", survival=RETYPED[name])
    file = tomllib.loads((ROOT / f"examples/families/{name}.toml").read_text())
    return bl.Family.from_formula(**file["family"])


def values_for(family, numbers):
    values = dict(zip(sorted(family.parameters), numbers, strict=False))
    values |= {"sigma": 1.0} if family.name == "pareto" else {}  # so that log t holds its digits
    return values | dict.fromkeys(family.bounds, 0.3 * numbers[0] - 0.5)


def exact_logs(name, log_t, values):
    survival, t = (SURVIVAL | PUBLISHED)[name], exp(mpmath.mpf(log_t))
    sf, step = survival(t, **values), t * mpmath.mpf(10) ** -50
    return [mpmath.log(v) for v in ((sf - survival(t + step, **values)) / step, sf, 1 - sf)]


def test_every_family_is_retyped_and_every_file_is_checked():
    assert RETYPED.keys() == BUILT_IN.keys()
    assert {file.stem for file in (ROOT / "examples/families").iterdir()} == PUBLISHED.keys()


@pytest.mark.parametrize("name", [*RETYPED, *PUBLISHED])
@pytest.mark.parametrize("numbers", [(1.7, 2.3, 3.1), (0.4, 6.0, 0.7)])
def test_both_tails_to_nine_digits(name, numbers):
    values = values_for(family := family_of(name), numbers)
    life = FamilyLife.from_parameters(family, values)
    log_t = life.log_time(HAZARDS)
    with mpmath.workdps(120):
        exact = {key: mpmath.mpf(value) for key, value in values.items()}
        expected = np.array([exact_logs(name, z, exact) for z in log_t], dtype=float).T
    found = [getattr(life, function)(log_t) for function in FUNCTIONS]
    assert_allclose(found[0], expected[0], rtol=0, atol=1e-9)
    assert_allclose(found[1:], expected[1:], rtol=1e-9)
    assert_allclose(np.log(-expected[1]), HAZARDS, atol=0.05)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n != "xgamma")) for n in RETYPED | PUBLISHED],
)
def test_gradients(name):
    values = values_for(family := family_of(name), (1.7, 2.3, 3.1))
    log_t = FamilyLife.from_parameters(family, values).log_time(HAZARDS)
    symbols = {key: pt.dvector() for key in values}
    life = FamilyLife.from_parameters(family, symbols)
    graphs = [
        pt.stack(pytensor.grad(getattr(life, f)(log_t).sum(), [*symbols.values()]))
        for f in FUNCTIONS
    ]
    mode = pytensor.compile.mode.Mode(linker="py", optimizer="merge")
    found = pytensor.function([*symbols.values()], graphs, mode=mode)(
        *(np.full(8, v) for v in values.values())
    )
    with mpmath.workdps(120):
        exact, step = (
            {key: mpmath.mpf(value) for key, value in values.items()},
            mpmath.mpf(10) ** -30,
        )
        slopes = [
            [
                np.subtract(
                    exact_logs(name, z, exact | {key: exact[key] + step}),
                    exact_logs(name, z, exact),
                )
                / step
                for z in log_t
            ]
            for key in values
        ]
    # The incomplete gamma has differences for gradients, as it does in the built-in families.
    tolerance = 1e-6 if "gammainc" in RETYPED.get(name, "") else 1e-9
    assert_allclose(
        found, np.array(slopes, dtype=float).transpose(2, 0, 1), rtol=tolerance, atol=1e-13
    )


@pytest.mark.parametrize("name", RETYPED)
def test_the_scale_the_power_and_the_tail_are_found(name):
    ours, known = family_of(name), BUILT_IN[name]
    assert (ours.scale_parameter, ours.survival_power, ours.cdf_power) == (
        known.scale_parameter,
        known.survival_power,
        known.cdf_power,
    )
    lives = [
        FamilyLife.from_parameters(f, values_for(ours, (1.7, 2.3, 3.1))) for f in (ours, known)
    ]
    assert lives[0].tail_index() == pytest.approx(lives[1].tail_index())
    assert lives[0].log_mean() == pytest.approx(lives[1].log_mean(), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "values", "mean"),
    [
        ("lindley", {"theta": 3}, 5 / 12),
        ("pareto", {"alpha": 1.5, "sigma": 2}, 6),
        ("kumaraswamy", {"a": 1, "b": 0.2}, 1 / 1.2),
        ("weibull", {"shape": 0.1, "scale": 1}, 3628800),
        ("weibull", {"shape": 500, "scale": 1}, float(mpmath.gamma(1.002))),
    ],
)
def test_the_mean(name, values, mean):
    assert np.exp(FamilyLife.from_parameters(family_of(name), values).log_mean()) == pytest.approx(
        mean, rel=1e-7
    )


@pytest.mark.parametrize("name", ["lindley", "xgamma", "generalized_exponential", "half_logistic"])
def test_a_survivor_beyond_underflow(name):
    values = dict.fromkeys((family := family_of(name)).parameters, 1)
    with mpmath.workdps(500):
        expected = float(exact_logs(name, mpmath.log(900), values)[1])
    survivor = bl.Sample.right_censored([900], [False])
    assert bl.log_likelihood(survivor, family, **values) == pytest.approx(expected)


def test_a_retyped_family_fits_as_its_twin_with_covariates_and_closed_forms():
    motors, options = bl.datasets.load("motorettes"), {"covariates": ["arrhenius(temperature)"]}
    assert bl.mle(motors, family_of("weibull"), **options).params == pytest.approx(
        bl.mle(motors, **options).params, rel=1e-5
    )
    fit = bl.fit(
        bl.Sample.complete([1, 2]),
        family_of("exponential"),
        priors={"rate": "gamma(1, 1)"},
        method="exact",
    )
    assert (fit.route, fit.estimate("rate").value) == ("gamma", pytest.approx(3 / 4))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["power_lindley", "transmuted_exponential", "pareto"])
def test_the_sampler_agrees_with_quadrature(name):
    family = family_of(name)
    sample = bl.plans.TypeII(60, 45).simulate(family, values_for(family, (1.7, 2.3)), seed=1)
    fit = quietly(bl.fit, sample, family, seed=1)
    assert fit.verify([*family.parameters, "B10"], "absolute").z.abs().max() < 4.5


def test_the_formula_travels_in_files_and_pickles_and_into_combinations(tmp_path, command):
    path, sample = ROOT / "examples/families/lindley.toml", bl.Sample.complete([1, 2, 4, 5])
    fit = quietly(bl.fit, sample, family_of("lindley"), method="exact")
    assert "depend on the unit" in fit.notes[0]
    fit.save(tmp_path / "fit.nc")
    bl.Family.from_formula("lindley", survival="exp(-theta*t)")  # another, of the same name
    assert bl.load(tmp_path / "fit.nc").interval("B10") == fit.interval("B10")
    assert pickle.loads(pickle.dumps(fit)).interval("B10") == fit.interval("B10")
    (tmp_path / "data.csv").write_text("time\n1\n2\n4\n5")
    found = command("fit", tmp_path / "data.csv", "--family", path, "--method", "mle", "--json")
    assert json.loads(found.out)["params"]["theta"] == pytest.approx((np.sqrt(28) - 2) / 6)
    assert bl.log_likelihood(sample, "defective(lindley)", theta=1, fraction=0.5) == pytest.approx(
        np.log(2 * 3 * 5 * 6 / 4**4) - 12
    )


class Pareto(bl.Family):
    name, parameters, scale_parameter = "pareto", ("alpha", "sigma"), "sigma"
    support = ("sigma", None)

    def log_sf(self, z, alpha):
        return -alpha * z

    def log_hazard(self, z, alpha):
        return xp.log(alpha) - z


@pytest.mark.parametrize("make", [lambda: Pareto, lambda: family_of("pareto")])
def test_a_parameter_that_starts_the_support(make):
    times = np.array([2.1, 2.3, 2.6, 3.4, 5.0])
    sample, total = bl.Sample.complete(times), np.log(times / 2.1).sum()
    assert bl.mle(sample, make()).params == pytest.approx({"alpha": 5 / total, "sigma": 2.1})
    priors = {"alpha": "gamma(2, 1)", "sigma": "quasi(1)"}
    fit = bl.fit(sample, make(), priors=priors, method="exact")
    assert fit.interval("alpha") == pytest.approx(
        stats.gamma(6, scale=1 / (1 + total)).interval(0.95), rel=1e-4
    )
    assert quietly(bl.fit, sample, make(), method="exact").interval("sigma")[1] < 2.1


def test_a_parameter_that_ends_the_support():
    uniform = bl.Family.from_formula("even", cdf="t/theta", support=(0, "theta"))
    sample = bl.Sample.complete([1, 2, 4])
    assert bl.mle(sample, uniform).params["theta"] == pytest.approx(4)
    fit = bl.fit(sample, uniform, priors={"theta": "quasi(1)"}, method="exact")
    assert fit.estimate("theta").value == pytest.approx(4 * 3 / 2)


def test_a_fixed_support():
    fit = bl.fit(bl.Sample.complete([0.2, 0.5, 0.7]), family_of("topp_leone"), method="exact")
    assert (fit.estimate("R(1.5)").value, fit.estimate("F(1)").value) == (0, 1)
    with pytest.raises(bl.InputError, match=r"lived to 1\.2, beyond the support"):
        bl.mle(bl.Sample.complete([0.2, 1.2]), family_of("topp_leone"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(-a t)", r"position 8: an operator is missing"),
        ("exp(-a*t", r"position 9 \(its end\): the bracket after exp"),
        ("expp(-a*t)", "position 1: 'expp' is not a known function.*exp"),
        ("exp(-a*t) + ", "a number, a name or a bracket is needed"),
        ("__import__('os').getcwd()", "not a known function"),
        ("exp(-a*t, 2)", "takes 1 argument"),
        ("(" * 50 + "t" + ")" * 50, "nested more than 40"),
        ("t+" * 600, "at most 1,000"),
        ("exp(-a)", "depend on the time"),
        ("exp(-t)", "1 to 8 parameters"),
        ("1 - exp(-a*t)", "rises with time.*`cdf`"),
        ("a*exp(-a*t)", "outside 0 to 1"),
        ("(1 + exp(-a*t))/2", "not to 0 at the end.*defective"),
        ("exp(-a*t)/2", "not to 1 at the start"),
        ("exp(-a*t) * cos(t)^2", "rises at"),
        ("(sigma/t)^alpha", "give `support`"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(bl.InputError, match=message):
        bl.Family.from_formula("faulty", survival=text)


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["t", "t", "a", "lambda", "1", "2", "0", "1e308", ".5", "pi"])
    first, second = (random_text(rng, rng.randrange(depth)) for _ in range(2))
    function = rng.choice(["exp", "log", "Phi", "sqrt", "sin", "erf", "gamma", "atan", "-"])
    return rng.choice(
        [
            f"({first}{rng.choice('+-*/^')}{second})",
            f"{function}({first})",
            f"gammainc({first},{second})",
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_a_family_or_an_input_error(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(150):
        text = rng.choice(["exp(-a*t*{})", "1/(1+a*t^{})", "{}"]).format(random_text(rng, 4))
        if rng.random() < 0.3:
            place = rng.randrange(len(text))
            text = (
                text[:place]
                + rng.choice("()^,;'\"\n\0\u00b2\u03b8 .e")
                + text[place + rng.randrange(2) :]
            )
        try:
            outcomes.add(type(bl.Family.from_formula("any", survival=text)).__name__)
        except bl.InputError:
            outcomes.add("refused")
    assert outcomes == {"FormulaFamily", "refused"}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples/families").glob("*.toml")), ids=lambda p: p.stem
)
def test_absurd_parameters_never_give_a_vast_density(path):
    family, rng = family_of(path.stem), np.random.default_rng(0)
    values = {
        name: family.bounds_of(name).value(rng.uniform(-45, 45, 20_000))
        for name in family.parameters
    }
    with np.errstate(all="ignore"):
        life, log_t = FamilyLife.from_parameters(family, values), rng.uniform(-10, 10, 20_000)
        # No life is narrower in log time than floating point, and so no density higher.
        assert not (life.log_pdf(log_t) + log_t > 200).any()


def test_a_doubly_exponential_tail_has_its_maximum_found():
    times = np.array([0.05, 0.2, 0.3, 0.5, 0.7, 0.9, 1.1, 1.4])

    def minus_log_likelihood(logs):
        lam, beta = np.exp(logs)
        powers = times**beta
        return -np.sum(np.log(lam * beta * powers / times) + powers - lam * np.expm1(powers))

    best = optimize.minimize(minus_log_likelihood, [0, 0])
    found = bl.mle(bl.Sample.complete(times), family_of("chen"))
    assert found.log_likelihood == pytest.approx(-best.fun)


def test_a_mean_that_climbs_without_end_is_cut_in_its_valley():
    lindley = bl.Family.from_formula("lindley", survival="(1 + a*t/(1 + a)) * exp(-a*t)")
    times = np.linspace(0.1, 3, 20)
    fit = bl.fit(bl.Sample.complete(times), lindley, priors={"a": "gamma(2, 2)"}, method="exact")
    a = np.linspace(0.03, 5, 5000)
    weights = a**41 / (1 + a) ** 20 * np.exp(-a * (2 + times.sum()))
    expected = np.log(np.average(np.exp((a + 2) / (a * (a + 1))), weights=weights))
    assert fit.estimate("mean_life", "linex(-1)").value == pytest.approx(expected, rel=1e-6)
