"""Prior distributions, which say what is known about a parameter before the data are seen.

Give a prior to `bayeslife.fit` as text, such as ``"gamma(4, 0.5)"``, or as an object, such as
``Gamma(4, 0.5)``. `Between` is the easiest way to state engineering knowledge, because it needs
only a plausible range. In the formulas, x is the parameter.

Examples
--------
>>> import bayeslife as bl
>>> print(bl.priors.Gamma(shape=4, rate=0.5))
gamma(4, 0.5)
>>> fans = bl.datasets.load("generator_fans")
>>> fit = bl.fit(fans, priors={"shape": "between(1, 4)"}, method="exact")
>>> round(fit.estimate("shape").value, 1)
1.4
"""

import math
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache, partial
from statistics import NormalDist
from typing import Any

from bayeslife.errors import InputError, quoted
from bayeslife.families.formulas.parsing import parse as parse_formula
from bayeslife.numerics.bounds import POSITIVE, REAL, Bounds, bounds_between
from bayeslife.priors import densities, numerical
from bayeslife.support import limits
from bayeslife.support.notation import Named, as_call, as_label, as_number, by_name, parse

Z_99 = NormalDist().inv_cdf(0.995)


class Prior(Named):
    """The base class of prior distributions, each of which is for one parameter or B-life."""

    def law(self, real: bool) -> densities.PriorDensity:
        """Return the prior's density. `real` says whether the parameter can be negative."""
        raise NotImplementedError

    def on(self, bounds: Bounds) -> densities.PriorDensity:
        """Return the density for a parameter with these `bounds`. It may extend beyond them."""
        return self.law(real=bounds.low < 0)


@dataclass(frozen=True)
class Gamma(Prior):
    """Density proportional to x^(shape - 1) exp(-rate x).

    The gamma prior has the mean shape / rate. It is conjugate for the rate of an exponential
    distribution. ``gamma(0, 0)`` is the improper prior 1/x.

    Parameters
    ----------
    shape
        The shape, which is positive. It can be 0 if `rate` is 0.
    rate
        The rate (1 over the scale), which is positive, or 0 for an improper prior.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Gamma(shape=2, rate=1000))
    gamma(2, 1000)
    """

    name = "gamma"
    shape: float
    rate: float

    def _validate(self) -> None:
        is_valid = self.shape >= 0 if self.rate == 0 else self.shape > 0 and self.rate > 0
        self._require(
            is_valid,
            "a positive shape and rate. For an improper prior, give a rate of 0 and a shape of 0 "
            "or more",
        )

    def law(self, real: bool) -> densities.PriorDensity:
        return (
            densities.GammaKernel(self.shape, self.rate)
            if self.rate
            else densities.PowerKernel(self.shape)
        )


@dataclass(frozen=True)
class InverseGamma(Prior):
    """Density proportional to x^(-shape - 1) exp(-scale / x).

    Under the inverse gamma prior, 1/x has a gamma distribution whose rate is `scale`.

    Parameters
    ----------
    shape, scale
        The parameters in the formula, both positive.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.InverseGamma(shape=3, scale=2000))
    inverse_gamma(3, 2000)
    """

    name = "inverse_gamma"
    shape: float
    scale: float

    def _validate(self) -> None:
        self._require(self.shape > 0 and self.scale > 0, "a positive shape and scale")

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.InverseGamma(self.shape, self.scale)


@dataclass(frozen=True)
class HalfNormal(Prior):
    """Density proportional to exp(-x^2 / (2 sigma^2)), above 0.

    The half-normal prior is the positive half of a normal distribution with mean 0.

    Parameters
    ----------
    sigma
        The standard deviation of that normal distribution.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.HalfNormal(sigma=0.5))
    half_normal(0.5)
    """

    name = "half_normal"
    sigma: float

    def _validate(self) -> None:
        self._require(self.sigma > 0, "a positive sigma")

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.PositiveNormal(0.0, self.sigma)


@dataclass(frozen=True)
class Exponential(Prior):
    """Density rate exp(-rate x).

    The exponential prior is the same as ``gamma(1, rate)``.

    Parameters
    ----------
    rate
        1 over the prior mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Exponential(rate=0.5))
    exponential(0.5)
    """

    name = "exponential"
    rate: float

    def _validate(self) -> None:
        self._require(self.rate > 0, "a positive rate")

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.GammaKernel(1.0, self.rate)


@dataclass(frozen=True)
class InvertedLevy(Prior):
    """Density proportional to x^(-1/2) exp(-b x / 2).

    The inverted Levy prior is the same as ``gamma(1/2, b/2)``.

    Parameters
    ----------
    b
        1 over the prior mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.InvertedLevy(b=2))
    inverted_levy(2)
    """

    name = "inverted_levy"
    b: float

    def _validate(self) -> None:
        self._require(self.b > 0, "a positive b")

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.GammaKernel(0.5, self.b / 2)


@dataclass(frozen=True)
class Quasi(Prior):
    """The improper density x^-k. With k = 0 it is flat, also for a real parameter.

    With k = 1 it is flat in log x, which is Jeffreys's prior for a scale or a rate. A fit is
    refused if the posterior is improper.

    Parameters
    ----------
    k
        The exponent. It must be 0 for a parameter that can be negative.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Quasi(k=1))
    quasi(1)
    """

    name = "quasi"
    k: float

    def law(self, real: bool) -> densities.PriorDensity:
        if real and self.k != 0:
            raise InputError(
                f"{self} is only for positive parameters, and this one can be negative. For a "
                "flat prior, use quasi(0)."
            )
        return densities.Flat() if real else densities.PowerKernel(1 - self.k)


@dataclass(frozen=True)
class EmpiricalGamma(Prior):
    """A gamma prior whose rate maximises the marginal likelihood of the data.

    This is the empirical Bayes method. `Fit.fitted_rates` holds the estimated rate. The posterior
    treats that rate as known, so its intervals are a little too narrow.

    Parameters
    ----------
    shape
        The shape of the gamma prior, which is positive.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.EmpiricalGamma(shape=2))
    empirical_gamma(2)
    """

    name = "empirical_gamma"
    shape: float

    def _validate(self) -> None:
        self._require(self.shape > 0, "a positive shape")

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.GammaKernel(self.shape, math.nan)  # the rate comes from the data


@dataclass(frozen=True)
class Lognormal(Prior):
    """log x is normal with mean mu and standard deviation sigma.

    The prior median is exp(mu). `Between` makes the same prior from a range.

    Parameters
    ----------
    mu
        The mean of the natural logarithm of the parameter.
    sigma
        The standard deviation of that logarithm.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Lognormal(mu=0.7, sigma=0.3))
    lognormal(0.7, 0.3)
    """

    name = "lognormal"
    mu: float
    sigma: float

    def _validate(self) -> None:
        self._require(self.sigma > 0, "a positive sigma")
        self._require(
            abs(self.mu) < 700,
            "mu on the log scale, and this mu is too far from 0. To give a range of the parameter "
            "itself, use between(low, high)",
        )

    def law(self, real: bool) -> densities.PriorDensity:
        return densities.LogNormal(self.mu, self.sigma)


@dataclass(frozen=True)
class Normal(Prior):
    """Normal with mean mu and standard deviation sigma; cut off at 0 for a positive parameter.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation, before any truncation at 0.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Normal(mu=0.7, sigma=0.1))
    normal(0.7, 0.1)
    """

    name = "normal"
    mu: float
    sigma: float

    def _validate(self) -> None:
        self._require(self.sigma > 0, "a positive sigma")

    def law(self, real: bool) -> densities.PriorDensity:
        return (densities.Normal if real else densities.PositiveNormal)(self.mu, self.sigma)


@dataclass(frozen=True)
class Uniform(Prior):
    """Constant from low to high, and impossible outside.

    No data can move the posterior outside this range. If the limits are not certain, prefer
    `Between`.

    Parameters
    ----------
    low, high
        The limits. For a positive parameter, `low` must be 0 or more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Uniform(low=0.5, high=5))
    uniform(0.5, 5)
    """

    name = "uniform"
    low: float
    high: float

    def _validate(self) -> None:
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> densities.PriorDensity:
        self._require(
            real or self.low >= 0, "`low` to be 0 or more, because this parameter is positive"
        )
        return densities.Uniform(self.low, self.high)


@dataclass(frozen=True)
class Beta(Prior):
    """Density proportional to (x - low)^(a - 1) (high - x)^(b - 1); by default from 0 to 1.

    The beta prior suits a fraction, such as the fraction of units that are defective.

    Parameters
    ----------
    a, b
        The two shapes, both positive. On the range from 0 to 1, the mean is a / (a + b).
    low, high
        The limits of the range.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Beta(a=1, b=19))
    beta(1, 19)
    """

    name = "beta"
    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    def _validate(self) -> None:
        self._require(self.a > 0 and self.b > 0, "a positive a and b")
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> densities.PriorDensity:
        self._require(
            real or self.low >= 0, "`low` to be 0 or more, because this parameter is positive"
        )
        return densities.Beta(self.low, self.high, self.a, self.b)


@dataclass(frozen=True)
class Between(Prior):
    """99% sure of a value from low to high: lognormal, or normal for a real parameter.

    The prior puts 0.5% of its probability below `low`, and 0.5% above `high`. So strong data can
    still lead outside the range. A real parameter is one that can be negative.

    Parameters
    ----------
    low, high
        The ends of the plausible range. For a positive parameter, `low` must be above 0.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Between(low=1, high=4))
    between(1, 4)
    """

    name = "between"
    low: float
    high: float

    def _validate(self) -> None:
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> densities.PriorDensity:
        self._require(real or self.low > 0, "a positive `low`, because this parameter is positive")
        low, high = (self.low, self.high) if real else (math.log(self.low), math.log(self.high))
        return (densities.Normal if real else densities.LogNormal)(
            (low + high) / 2, (high - low) / 2 / Z_99
        )


@dataclass(frozen=True)
class Formula(Prior):
    """Density proportional to a formula in x, proper or not: formula(x^-3 * exp(-2/x)).

    The normalising constant is not needed. The text is parsed, and is never run as Python.

    Parameters
    ----------
    text
        The formula, in which x is the only variable.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Formula("x^-3 * exp(-2/x)"))
    formula(x^-3 * exp(-2/x))
    """

    name = "formula"
    text: str

    def _validate(self) -> None:
        _, names = parse_formula(self.text)
        if names:
            raise InputError(f"In {self}, only x may vary. Give a number for {names[0]}.")

    def law(self, real: bool) -> densities.PriorDensity:
        return self.on(REAL if real else POSITIVE)

    def on(self, bounds: Bounds) -> densities.PriorDensity:
        return numerical.FormulaDensity.of(
            str(self), bounds_between(bounds.low, bounds.high), parse_formula(self.text)[0]
        )


@dataclass(frozen=True)
class Hierarchical(Prior):
    """A hierarchical prior, whose own parameters have priors: gamma(1, uniform(0, 5)).

    These hyperparameters are integrated out. It is easiest to write such a prior as text.

    Parameters
    ----------
    kind
        The class of the prior, such as `Gamma`.
    numbers
        Its parameters, in order. One or two of them are proper priors, and the rest are numbers.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.Hierarchical(bl.priors.Gamma, (1, bl.priors.Uniform(0, 5))))
    gamma(1, uniform(0, 5))
    """

    kind: type[Prior]
    numbers: tuple[float | Prior, ...]

    def __post_init__(self) -> None:
        limits.ITEMS.check(limits.length(self.numbers))
        if not 0 < len(self.upper) < 3 or not all(
            prior_density.proper for prior_density in self.upper
        ):
            raise InputError(
                f"In {self}, one or two of the parameters must have priors of their own "
                "(hyperpriors), and these must be proper. Give numbers for the others."
            )

    def __str__(self) -> str:
        return f"{self.kind.name}({', '.join(map(as_label, self.numbers))})"

    @property
    def upper(self) -> list[densities.PriorDensity]:
        """The densities of the hyperpriors, in order."""
        pairs = zip(fields(self.kind), self.numbers, strict=False)
        return [n.law(real=field.name == "mu") for field, n in pairs if isinstance(n, Prior)]

    def given(self, real: bool, *values: float) -> densities.PriorDensity:
        """Return the density at these `values` of the hyperparameters. `real` is as in `law`."""
        drawn = iter(values)
        return self.kind(*(next(drawn) if isinstance(n, Prior) else n for n in self.numbers)).law(
            real
        )

    @lru_cache(maxsize=64)  # noqa: B019
    def law(self, real: bool) -> densities.PriorDensity:  # type: ignore[override]
        return numerical.marginal_prior(str(self), partial(self.given, real), self.upper)


E_BAYES_NODES = 29
"""The number of quadrature nodes for each hyperparameter of an E-Bayes prior."""


@dataclass(frozen=True)
class EBayes(Prior):
    """Bayes estimates are averaged over the hyperpriors: e_bayes(gamma(1, uniform(0, 5))).

    This is the E-Bayesian (expected Bayesian) method. It differs from a `Hierarchical` prior in
    that the data do not update the distribution of the hyperparameters.

    Parameters
    ----------
    prior
        A hierarchical prior, as an object or as text.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.priors.EBayes("gamma(1, uniform(0, 5))"))
    e_bayes(gamma(1, uniform(0, 5)))
    """

    name = "e_bayes"
    prior: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", as_prior(self.prior))
        self._require(
            isinstance(self.prior, Hierarchical),
            "a hierarchical prior, as in e_bayes(gamma(1, uniform(0, 5)))",
        )

    @lru_cache(maxsize=64)  # noqa: B019
    def law(self, real: bool) -> densities.PriorDensity:  # type: ignore[override]
        counts = [E_BAYES_NODES] * len(self.prior.upper)
        build = partial(self.prior.given, real)
        return numerical.mixture(str(self), build, self.prior.upper, counts, 20.0)


BUILT_IN: dict[str, type[Prior]] = by_name(globals(), Prior)


PriorLike = str | Prior


def as_prior(prior: PriorLike) -> Prior:
    """Return the `Prior` for `prior`, which is an object or text such as ``"gamma(2, 1)"``."""
    if isinstance(prior, Prior):
        return prior
    name, words = as_call(prior)
    kind = BUILT_IN.get(name)
    if kind is Formula:
        return Formula(", ".join(words))
    if kind is EBayes and len(words) == 1:
        return EBayes(words[0])
    if (
        kind is None
        or kind in (EBayes, EmpiricalGamma)
        or not any(word.endswith(")") for word in words)
    ):
        return parse(prior, "prior", BUILT_IN)
    least = sum(field.default is MISSING for field in fields(kind))
    if len(words) not in (least, len(fields(kind))) or any(
        w.count("(") > 1 or "=" in w for w in words
    ):
        raise InputError(f"Cannot read the prior {quoted(prior)}: write {kind.usage()}.")
    return Hierarchical(
        kind, tuple(as_prior(w) if "(" in w else as_number(w, kind.usage()) for w in words)
    )
