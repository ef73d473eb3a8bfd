"""The densities behind the public priors, on unconstrained coordinates.

A parameter x has a real coordinate y, which the density's `bounds` define: y = log x for a positive
parameter, a logit for one in a finite range, and x itself for a real one. `log_density` is the
density of y, so it includes the Jacobian. It runs on NumPy and on PyTensor. `to_pymc` adds the same
prior to a PyMC model, as a standard distribution where PyMC has one.

The fields of a density are its hyperparameters. They may be arrays, with one entry for each of
several stacked samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from bayeslife.families.builtin.lognormal import LOG_ROOT_TWO_PI
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import POSITIVE, REAL, Above, Bounds
from bayeslife.numerics.xp import Array


@dataclass(frozen=True)
class PriorDensity:
    """The base class of prior densities. The dataclass fields are the hyperparameters."""

    proper = True

    @property
    def bounds(self) -> Bounds:
        return POSITIVE

    def centre(self) -> Floats:
        """Return a typical y."""
        return 0.0

    def log_density(self, y: Array) -> Array:
        """Return the log density of y, on NumPy or PyTensor."""
        raise NotImplementedError

    def map(self, function: Callable[[str, Array], Array], prefix: str = "") -> "PriorDensity":
        """Replace each hyperparameter by a function of its name and its value."""
        changed = {
            name: v.map(function, f"{name}_")
            if isinstance(v, PriorDensity)
            else function(prefix + name, v)
            for name, v in vars(self).items()
        }
        return replace(self, **changed)

    def numbers(self) -> dict[str, Array]:
        found: dict[str, Array] = {}
        self.map(found.setdefault)
        return found

    def form(self) -> tuple[Any, ...]:
        """Return what distinguishes this density from others, apart from its hyperparameters."""
        return type(self), *(v.form() for v in vars(self).values() if isinstance(v, PriorDensity))

    def times(self, factor: float) -> "PriorDensity":
        """Return the prior density of the parameter multiplied by `factor`."""
        return self

    def widened(self, factor: float) -> "PriorDensity":
        """Return the density with about `factor` times the spread, for a sensitivity analysis.

        A uniform or improper density is returned unchanged.
        """
        return replace(self, **{n: factor * v for n, v in vars(self).items() if n == "sigma"})

    def to_pymc(self, pm: Any, name: str) -> Any:
        """Add the variable to the current PyMC model."""
        raise NotImplementedError

    def with_log(self, pm: Any, name: str) -> tuple[Array, Array]:
        """Add the variable to the current PyMC model, and return it together with its log."""
        variable = self.to_pymc(pm, name)
        return variable, pm.math.log(variable)

    def as_sampled(
        self, name: str, value: np.ndarray, log_value: np.ndarray
    ) -> tuple[str, np.ndarray, np.ndarray]:
        """Return the name, the value and the log density of the variable that `to_pymc` adds."""
        y = self.bounds.coordinate(value, log_value)
        log_jacobian = log_value if self.bounds == POSITIVE else self.bounds.locate(value)[1]
        return name, value, self.log_density(y) - log_jacobian

    @np.errstate(all="ignore")
    def coordinates_at(self, probabilities: np.ndarray) -> np.ndarray:
        """Return rough quantiles of y, by inverting its distribution function on a grid."""
        y = self.centre() + 1e-6 * np.sinh(np.linspace(-28, 28, 20_001))
        masses = special.softmax(
            np.nan_to_num(self.log_density(y), nan=-np.inf) + np.log(np.gradient(y))
        )
        return np.interp(probabilities, masses.cumsum() - masses / 2, y)

    def general(self) -> "PriorDensity":
        """Return the same density as a `Blend`, if it is a case of one."""
        return self


@dataclass(frozen=True)
class Blend(PriorDensity):
    """A gamma kernel times a lognormal kernel, so that stacked samples can have either prior."""

    shape: Array
    rate: Array
    mu: Array
    precision: Array
    log_constant: Array

    def centre(self) -> Floats:
        return self.mu

    def log_density(self, y: Array) -> Array:
        gamma = self.shape * y - self.rate * xp.exp(xp.minimum(y, 700.0))
        return gamma - self.precision * (y - self.mu) ** 2 / 2 + self.log_constant


@dataclass(frozen=True)
class GammaKernel(PriorDensity):
    """Density proportional to x^(shape - 1) exp(-rate x)."""

    shape: Array
    rate: Array

    def centre(self) -> Floats:
        return np.log(self.shape / self.rate)

    def log_density(self, y: Array) -> Array:
        scaled = y + xp.log(self.rate)
        return self.shape * scaled - xp.exp(scaled) - xp.gammaln(self.shape)

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.Gamma(name, alpha=self.shape, beta=self.rate)

    def times(self, factor: float) -> PriorDensity:
        return GammaKernel(self.shape, self.rate / factor)

    def widened(self, factor: float) -> PriorDensity:
        return GammaKernel(self.shape / factor**2, self.rate / factor**2)

    def general(self) -> PriorDensity:
        log_constant = self.shape * np.log(self.rate) - special.gammaln(self.shape)
        return Blend(self.shape, self.rate, self.centre(), 0.0, log_constant)


@dataclass(frozen=True)
class InverseGamma(PriorDensity):
    shape: Array
    scale: Array

    def centre(self) -> Floats:
        return np.log(self.scale / self.shape)

    def log_density(self, y: Array) -> Array:
        return GammaKernel(self.shape, self.scale).log_density(-y)

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.InverseGamma(name, alpha=self.shape, beta=self.scale)

    def times(self, factor: float) -> PriorDensity:
        return InverseGamma(self.shape, self.scale * factor)

    def widened(self, factor: float) -> PriorDensity:
        return InverseGamma(self.shape / factor**2, self.scale / factor**2)


@dataclass(frozen=True)
class PowerKernel(PriorDensity):
    """The improper density x^(shape - 1), which is the gamma kernel with a rate of 0."""

    shape: Array
    rate = 0.0
    proper = False

    def log_density(self, y: Array) -> Array:
        return self.shape * y

    def to_pymc(self, pm: Any, name: str) -> Any:
        variable = pm.HalfFlat(name)
        pm.Potential(f"{name}_prior", (self.shape - 1) * pm.math.log(variable))
        return variable


@dataclass(frozen=True)
class LogNormal(PriorDensity):
    mu: Array
    sigma: Array

    def centre(self) -> Floats:
        return self.mu

    def log_density(self, y: Array) -> Array:
        return _normal(y, self.mu, self.sigma)

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.LogNormal(name, mu=self.mu, sigma=self.sigma)

    def times(self, factor: float) -> PriorDensity:
        return LogNormal(self.mu + math.log(factor), self.sigma)

    def general(self) -> PriorDensity:
        return Blend(0.0, 0.0, self.mu, self.sigma**-2.0, _normal(0.0, 0.0, self.sigma))


@dataclass(frozen=True)
class PositiveNormal(PriorDensity):
    """The normal distribution, truncated to positive values."""

    mu: Array
    sigma: Array

    def centre(self) -> Floats:
        return np.log(np.maximum(self.mu, self.sigma))

    def log_density(self, y: Array) -> Array:
        log_tail = xp.log_normal_tail(abs(self.mu) / self.sigma)
        log_positive_mass = xp.where(self.mu > 0, xp.log1mexp(log_tail), log_tail)
        return _normal(xp.exp(y), self.mu, self.sigma) + y - log_positive_mass

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.TruncatedNormal(name, mu=self.mu, sigma=self.sigma, lower=0.0)

    def times(self, factor: float) -> PriorDensity:
        return PositiveNormal(self.mu * factor, self.sigma * factor)


@dataclass(frozen=True)
class Flat(PriorDensity):
    """Constant on the real line."""

    proper = False
    bounds = REAL

    def log_density(self, y: Array) -> Array:
        return 0 * y

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.Flat(name)


@dataclass(frozen=True)
class Normal(Flat):
    mu: Array
    sigma: Array
    proper = True

    def centre(self) -> Floats:
        return self.mu

    def log_density(self, y: Array) -> Array:
        return _normal(y, self.mu, self.sigma)

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.Normal(name, mu=self.mu, sigma=self.sigma)

    def times(self, factor: float) -> PriorDensity:
        return Normal(self.mu * factor, self.sigma * factor)


STANDARD = Normal(0.0, 1.0)


@dataclass(frozen=True)
class Uniform(PriorDensity):
    low: Array
    high: Array

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.low, self.high)

    def log_density(self, y: Array) -> Array:
        return _log_logistic(y)

    def to_pymc(self, pm: Any, name: str) -> Any:
        return pm.Uniform(name, lower=self.low, upper=self.high)

    def times(self, factor: float) -> PriorDensity:
        return replace(self, low=self.low * factor, high=self.high * factor)


@dataclass(frozen=True)
class Beta(Uniform):
    a: Array
    b: Array

    def centre(self) -> Floats:
        return np.log(self.a / self.b)

    def log_density(self, y: Array) -> Array:
        log_beta = xp.gammaln(self.a) + xp.gammaln(self.b) - xp.gammaln(self.a + self.b)
        return _log_logistic(y, self.a, self.b) - log_beta

    def to_pymc(self, pm: Any, name: str) -> Any:
        place = pm.Beta(f"{name}_place", alpha=self.a, beta=self.b)
        return pm.Deterministic(name, self.low + (self.high - self.low) * place)

    def as_sampled(
        self, name: str, value: np.ndarray, log_value: np.ndarray
    ) -> tuple[str, np.ndarray, np.ndarray]:
        width = self.high - self.low
        log_density = super().as_sampled(name, value, log_value)[2]
        return f"{name}_place", (value - self.low) / width, log_density + np.log(width)

    def widened(self, factor: float) -> PriorDensity:
        return replace(self, a=self.a / factor**2, b=self.b / factor**2)


@dataclass(frozen=True)
class OnRange(PriorDensity):
    """A density that PyMC has no distribution for. It becomes a flat variable and a potential."""

    def log_pdf(self, value: Array, log_value: Array) -> Array:
        raise NotImplementedError

    @np.errstate(all="ignore")
    def log_density(self, y: Array) -> Array:
        bounds = self.bounds
        if type(self.bounds) is Bounds:
            log_jacobian = _log_logistic(y) + xp.log(bounds.high - bounds.low)
        else:
            log_jacobian = 0.0 if bounds is REAL else y
        return self.log_pdf(bounds.value(y), bounds.log_value(y)) + log_jacobian

    def to_pymc(self, pm: Any, name: str) -> Any:
        bounds = self.bounds
        log_width = 0.0
        if type(self.bounds) is Bounds:
            variable = pm.Uniform(name, lower=bounds.low, upper=bounds.high)
            log_width = xp.log(bounds.high - bounds.low)
        elif type(self.bounds) is Above:
            variable = pm.Deterministic(name, bounds.low + pm.HalfFlat(f"{name}_excess"))
        else:
            variable = (pm.Flat if bounds is REAL else pm.HalfFlat)(name)
        pm.Potential(f"{name}_prior", self.log_pdf(variable, xp.log(variable)) + log_width)
        return variable

    def as_sampled(
        self, name: str, value: np.ndarray, log_value: np.ndarray
    ) -> tuple[str, np.ndarray, np.ndarray]:
        log_pdf = self.log_pdf(value, log_value)
        if type(self.bounds) is Above:
            return f"{name}_excess", value - self.bounds.low, log_pdf
        return name, value, log_pdf


def stacked(prior_densities: list[PriorDensity]) -> PriorDensity:
    """Join densities of one type into one density whose hyperparameters are arrays."""
    names = [field.name for field in fields(prior_densities[0])]
    return type(prior_densities[0])(
        **{
            name: np.array([getattr(prior_density, name) for prior_density in prior_densities])
            for name in names
        }
    )


def _log_logistic(y: Array, a: Array = 1.0, b: Array = 1.0) -> Array:
    return -a * xp.softplus(-y) - b * xp.softplus(y)


def _normal(x: Array, mu: Array, sigma: Array) -> Array:
    return -(((x - mu) / sigma) ** 2) / 2 - xp.log(sigma) - LOG_ROOT_TWO_PI
