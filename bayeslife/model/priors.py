"""Priors. Each is written ``name(numbers)``, or built from the class of that name.

Examples
--------
>>> import bayeslife as bl
>>> print(bl.priors.Gamma(shape=4, rate=0.5))
gamma(4, 0.5)
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

from bayeslife.errors import InputError
from bayeslife.model import prior_laws as laws
from bayeslife.support.notation import Named, by_name, parse

Z_99 = NormalDist().inv_cdf(0.995)


class Prior(Named):
    """A prior distribution for one parameter or B-life."""

    def law(self, real: bool) -> laws.Law:
        """Return the density, for a parameter that can be negative (`real`) or cannot."""
        raise NotImplementedError


@dataclass(frozen=True)
class Gamma(Prior):
    """Density proportional to x^(shape - 1) exp(-rate x)."""

    name = "gamma"
    shape: float
    rate: float

    def _validate(self) -> None:
        self._require(self.shape > 0 and self.rate > 0, "a positive shape and rate")

    def law(self, real: bool) -> laws.Law:
        return laws.GammaKernel(self.shape, self.rate)


@dataclass(frozen=True)
class Exponential(Prior):
    """Density rate exp(-rate x)."""

    name = "exponential"
    rate: float

    def _validate(self) -> None:
        self._require(self.rate > 0, "a positive rate")

    def law(self, real: bool) -> laws.Law:
        return laws.GammaKernel(1.0, self.rate)


@dataclass(frozen=True)
class InvertedLevy(Prior):
    """Density proportional to x^(-1/2) exp(-b x / 2)."""

    name = "inverted_levy"
    b: float

    def _validate(self) -> None:
        self._require(self.b > 0, "a positive b")

    def law(self, real: bool) -> laws.Law:
        return laws.GammaKernel(0.5, self.b / 2)


@dataclass(frozen=True)
class Quasi(Prior):
    """The improper density x^-k. With k = 0 it is flat, also for a real parameter."""

    name = "quasi"
    k: float

    def law(self, real: bool) -> laws.Law:
        if real and self.k != 0:
            raise InputError(f"{self} is for positive parameters; use quasi(0) for a flat prior.")
        return laws.Flat() if real else laws.PowerKernel(1 - self.k)


@dataclass(frozen=True)
class EmpiricalGamma(Prior):
    """A gamma prior whose rate maximises the marginal likelihood of the data."""

    name = "empirical_gamma"
    shape: float

    def _validate(self) -> None:
        self._require(self.shape > 0, "a positive shape")

    def law(self, real: bool) -> laws.Law:
        return laws.GammaKernel(self.shape, math.nan)  # the rate comes from the data


@dataclass(frozen=True)
class Lognormal(Prior):
    """log x is normal with mean mu and standard deviation sigma."""

    name = "lognormal"
    mu: float
    sigma: float

    def _validate(self) -> None:
        self._require(self.sigma > 0, "a positive sigma")
        self._require(abs(self.mu) < 700, "mu on the log scale; between(low, high) takes a range")

    def law(self, real: bool) -> laws.Law:
        return laws.LogNormal(self.mu, self.sigma)


@dataclass(frozen=True)
class Normal(Prior):
    """Normal with mean mu and standard deviation sigma; cut off at 0 for a positive parameter."""

    name = "normal"
    mu: float
    sigma: float

    def _validate(self) -> None:
        self._require(self.sigma > 0, "a positive sigma")

    def law(self, real: bool) -> laws.Law:
        return (laws.Normal if real else laws.PositiveNormal)(self.mu, self.sigma)


@dataclass(frozen=True)
class Uniform(Prior):
    """Constant from low to high, and impossible outside."""

    name = "uniform"
    low: float
    high: float

    def _validate(self) -> None:
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> laws.Law:
        self._require(real or self.low >= 0, "a low of 0 or more for a positive parameter")
        return laws.Uniform(self.low, self.high)


@dataclass(frozen=True)
class Beta(Prior):
    """Density proportional to (x - low)^(a - 1) (high - x)^(b - 1); by default from 0 to 1."""

    name = "beta"
    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    def _validate(self) -> None:
        self._require(self.a > 0 and self.b > 0, "a positive a and b")
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> laws.Law:
        self._require(real or self.low >= 0, "a low of 0 or more for a positive parameter")
        return laws.Beta(self.low, self.high, self.a, self.b)


@dataclass(frozen=True)
class Between(Prior):
    """99% sure of a value from low to high: lognormal, or normal for a real parameter."""

    name = "between"
    low: float
    high: float

    def _validate(self) -> None:
        self._require(self.low < self.high, "low below high")

    def law(self, real: bool) -> laws.Law:
        self._require(real or self.low > 0, "a positive low for a positive parameter")
        low, high = (self.low, self.high) if real else (math.log(self.low), math.log(self.high))
        return (laws.Normal if real else laws.LogNormal)((low + high) / 2, (high - low) / 2 / Z_99)


BUILT_IN: dict[str, type[Prior]] = by_name(globals(), Prior)


PriorLike = str | Prior


def as_prior(prior: PriorLike) -> Prior:
    """Return the prior that an object or its spelling stands for."""
    return prior if isinstance(prior, Prior) else parse(prior, "prior", BUILT_IN)
