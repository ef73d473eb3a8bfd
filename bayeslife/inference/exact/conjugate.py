"""Closed-form posteriors for one free parameter with a conjugate gamma prior.

Suppose that the survival function is S = G^theta (proportional hazards), or that the distribution
function is F = G^theta (proportional reversed hazards), for a known function G. A prior with a
gamma kernel then gives a posterior proportional to

  theta^(A - 1) exp(-B theta) prod_i (1 - exp(-c_i theta))^n_i.

The factors in brackets come from observations whose probability is not a plain power of G. For S =
G^theta, those are the left-censored and interval-censored ones. Without such factors the posterior
is a gamma distribution. With them, the binomial theorem expands it to a mixture of gamma densities
with alternating signs.

An alternating sum can lose all its digits, so every formula also returns an estimate of its
rounding error. Where that is too large, or where there is no formula, quadrature is used instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import special

from bayeslife.families import Family
from bayeslife.families.conditions import Conditions
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.life import Life
from bayeslife.inference.exact.marginal import ExactMarginal
from bayeslife.inference.exact.quadrature import Quadrature
from bayeslife.inference.existence.tails import power_parameter
from bayeslife.inference.posterior.base import (
    Expectation,
    LogExponential,
    LogPower,
    Mean,
    Minimiser,
    Moment,
    Quantile,
    Values,
)
from bayeslife.model import quantities
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Quantity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array
from bayeslife.priors.densities import GammaKernel

_MOST_COMPONENTS = 500
_EPSILON = 1e-15
# If a formula's rounding error may exceed this limit, quadrature is used instead.
_TRUSTED = 1e-9


@dataclass(frozen=True, eq=False)
class GammaMixture:
    """The density proportional to theta^(shape - 1) sum_j signs_j exp(-(rate + offsets_j) theta).

    `signs` are binomial coefficients with alternating signs. In `offsets` and `signs`, axis 0
    counts the components, and any further axis the stacked samples.
    """

    shape: Floats
    rate: Floats
    offsets: np.ndarray
    signs: np.ndarray

    def _log_sum(self, p: Array, c: Array) -> tuple[Array, Array]:
        """Return the log of the alternating sum in `log_moment`, and its rounding error."""
        if len(self.signs) == 1:
            return 0.0, 0.0
        exponents = (self.shape + p) * np.log1p(self.offsets / (self.rate + c))
        terms = self.signs * np.exp(-exponents)
        total = terms.sum(axis=0)
        error = _EPSILON * (np.abs(terms) * (1 + np.abs(exponents))).sum(axis=0) / np.abs(total)
        return np.log(total), error

    def log_moment(self, p: Array, c: Array) -> tuple[Array, Array]:
        """Return log E[theta^p exp(-c theta)] and its rounding error."""
        shape = self.shape
        rate = self.rate
        tilted, tilted_error = self._log_sum(p, c)
        plain, plain_error = self._log_sum(0, 0.0)
        rising = np.log(special.poch(shape, p))
        rising = np.where(
            np.isfinite(rising), rising, special.gammaln(shape + p) - special.gammaln(shape)
        )
        parts = [rising, -p * np.log(rate), -(shape + p) * np.log1p(c / rate), tilted - plain]
        # The rate has a rounding error of its own, which matters most near the pole at c = -rate.
        size = sum(map(np.abs, parts)) + abs(p) + np.abs((shape + p) * c / (rate + c))
        value = np.where((shape + p > 0) & (rate + c > 0), sum(parts), np.nan)
        return value, 100 * _EPSILON * size + tilted_error + plain_error


@np.errstate(all="ignore")
def gamma_mixture(density: LogPosterior) -> GammaMixture | None:
    """Return the posterior of theta as a `GammaMixture`, or None if it does not have that form."""
    name = power_parameter(density)
    if name is None:
        return None
    # The coordinate 0 means theta = 1, so this life is the baseline G.
    base = density.life(np.zeros(1))
    on_survival = name == cast(Family, density.family).survival_power
    own, other = ("survival", "cdf") if on_survival else ("cdf", "survival")

    def exposure(log_t: np.ndarray) -> np.ndarray:
        return -(base.log_sf if on_survival else base.log_cdf)(log_t)

    terms = density.contributions
    prior_density = cast(GammaKernel, density.prior_densities[name])
    shape = prior_density.shape + terms["density"].weight.sum(axis=0)
    rate = prior_density.rate
    for kind in ("density", own):
        rate = rate + (terms[kind].weight * exposure(*terms[kind].log_times)).sum(axis=0)
    start, end = map(exposure, terms["interval"].log_times)
    count = terms["interval"].weight
    decays = [*exposure(*terms[other].log_times), *np.abs(end - start)]
    powers = [*terms[other].weight, *count]
    # The likelihood stores an interval's factor as (F(end) - F(start)) / S(start).
    if not on_survival:
        rate = rate + (count * end).sum(axis=0)
        decays = [*decays, *start]
        powers = [*powers, *-count]

    # Collect the factors (1 - exp(-decay theta))^power, adding the powers of equal decays.
    brackets: dict[bytes, list[Any]] = {}
    for decay, power in zip(decays, powers, strict=True):
        brackets.setdefault(decay.tobytes(), [decay, 0.0])[1] += power
    offsets = np.zeros((1, *density.stack_shape))
    signs = np.ones((1, *[1] * len(density.stack_shape)))
    # Multiply them out by the binomial theorem. Stacked samples must all have the same powers.
    for decay, power in brackets.values():
        n = np.max(power)
        if np.min(power) != n or n < 0 or len(signs) * (n + 1) > _MOST_COMPONENTS:
            return None
        offsets = np.concatenate([offsets + j * decay for j in range(int(n) + 1)])
        signs = np.concatenate([signs * (-1) ** j * special.binom(n, j) for j in range(int(n) + 1)])
    if not np.all((shape > 0) & (rate > 0) & (rate < np.inf)):
        return None
    return GammaMixture(shape, rate, offsets, signs)


@np.errstate(all="ignore")
def cancels(mixture: GammaMixture) -> np.ndarray:
    """Tell, for each stacked sample, whether the alternating sum loses too many digits."""
    return ~(mixture.log_moment(1, 0.0)[1] < _TRUSTED)


@dataclass(frozen=True, eq=False)
class Conjugate:
    """A gamma or gamma-mixture posterior. Anything without a formula comes from `fallback`."""

    mixture: GammaMixture
    fallback: Quadrature
    parameter: str

    error = 0.0

    @property
    def is_gamma(self) -> bool:
        return len(self.mixture.signs) == 1

    @property
    def route(self) -> str:
        return "gamma" if self.is_gamma else "gamma_mixture"

    def describe(self) -> str:
        mixture = self.mixture
        form = f"a signed mixture of {len(mixture.signs)} gamma densities"
        if self.is_gamma:
            form = f"gamma({mixture.shape:.7g}, {mixture.rate:.7g})"
        return f"Closed form: the posterior of {self.parameter} is {form}."

    def life_at(self, log_theta: Floats) -> Life:
        return self.fallback.density.life(np.asarray(log_theta)[..., None])

    def at(self, conditions: Conditions) -> Quadrature:
        return self.fallback.at(conditions)

    def weighted_points(self) -> tuple[Life, np.ndarray]:
        return self.fallback.weighted_points()

    def sampling_error(self, values: np.ndarray) -> float:
        return 0.0

    def marginal(self, quantity: Quantity) -> "_Marginal":
        return _Marginal(self, quantity)

    def draws(self, shape: tuple[int, int], seed: int) -> tuple[Life, dict[str, Any]]:
        if not self.is_gamma:
            return self.fallback.draws(shape, seed)
        theta = np.random.default_rng(seed).gamma(self.mixture.shape, 1 / self.mixture.rate, shape)
        return self.life_at(np.log(np.maximum(theta, 1e-300))), {}


class _Marginal(ExactMarginal):
    """The posterior of one quantity, by formula where possible and by quadrature otherwise."""

    def __init__(self, posterior: Conjugate, quantity: Quantity) -> None:
        self.posterior = posterior
        self.mixture = posterior.mixture
        self.quantity = quantity
        peak = posterior.fallback.peak
        width = np.minimum(np.abs(peak.frame[..., 0, 0]), 3)
        span = np.multiply.outer(np.linspace(-5, 5, 41), width)
        self.values = Values(quantity, posterior.life_at(peak.location[..., 0] + span))

    @cached_property
    def _form(self) -> tuple[str, Floats, Floats] | None:
        """The quantity as a function of theta, or None if it has neither of two simple forms.

        It is ("power", log a, k) for a theta^k, and ("decay", a, 0) for exp(-a theta).
        """
        quantity = self.quantity
        life = cast(FamilyLife, self.posterior.life_at(0.0))
        name = self.posterior.parameter
        family = life.family
        base = Values(quantity, life)
        on_survival = name == family.survival_power
        hazards = quantities.Hazard | quantities.CumulativeHazard
        if quantity == quantities.Parameter(name) or (
            on_survival and isinstance(quantity, hazards)
        ):
            return "power", base.log, 1.0
        if quantity.is_time and name == family.scale_parameter:
            return "power", base.log, 1 / family.scale_power(**life.shapes)
        if isinstance(
            quantity, quantities.Reliability if on_survival else quantities.FailureProbability
        ):
            return "decay", -base.log, 0.0
        return None

    @np.errstate(all="ignore")
    def expect(self, moment: Moment) -> Expectation:
        if isinstance(moment, Minimiser):
            return self.minimiser(moment)
        value, error = self._by_formula(moment) or (np.nan, np.nan)
        floor = 1 if isinstance(moment, LogPower | Mean) else 0
        trusted = error <= _TRUSTED * (np.abs(value) + floor)
        if np.all(trusted):
            return Expectation(value, error)
        other = self.posterior.fallback.marginal(self.quantity).expect(moment)
        value = np.where(trusted, value, other.value)
        error = np.where(trusted, error, other.error)
        return Expectation(value, error, None, other.doubtful & ~trusted, other.reason)

    def average(self, function: Callable[[np.ndarray], Floats]) -> Floats:
        return self.posterior.fallback.marginal(self.quantity).average(function)

    def probability(self, low: float, high: float) -> Expectation:
        """Return P(low < g < high), by inverting the formula for the quantiles.

        Quadrature is used if there is no such formula, or if the quantity has a point mass.
        """
        g = self.values.log
        is_smooth = np.isfinite(g).all() and np.diff(g).all()
        if not (is_smooth and self._quantile(0.5)):
            return self.posterior.fallback.marginal(self.quantity).probability(low, high)
        return Expectation(self._share_below(high) - self._share_below(low), _TRUSTED)

    def _share_below(self, level: float) -> float:
        """Return the probability below `level`, by a root search on the scale of normal scores."""
        from scipy.optimize import brentq

        def excess(score: float) -> float:
            return float(np.clip(self.quantile(special.ndtr(score)) - level, -1e300, 1e300))

        if np.isinf(level):
            return float(level > 0)
        if excess(-6) >= 0 or excess(6) <= 0:
            return float(excess(6) <= 0)
        return float(special.ndtr(brentq(excess, -6, 6, xtol=1e-10)))

    def _by_formula(self, moment: Moment) -> tuple[Floats, Floats] | None:
        """Return a moment and its rounding error, or None if it has no formula."""
        mixture = self.mixture
        if isinstance(moment, Quantile):
            return self._quantile(moment.p)
        if self._form is None:
            return None
        form, a, k = self._form
        if isinstance(moment, LogPower) and form == "decay":
            return mixture.log_moment(0, moment.p * a)
        if isinstance(moment, LogPower):
            value, error = mixture.log_moment(moment.p * k, 0.0)
            return value + moment.p * a, error + 10 * _EPSILON * np.abs(moment.p * a)
        if isinstance(moment, LogExponential) and form == "decay":
            return self._series(moment.c, a)
        if isinstance(moment, LogExponential):
            return mixture.log_moment(0, moment.c * np.exp(a)) if k == 1 else None
        if moment == Mean(of_log=True) and self.posterior.is_gamma:
            mean_log = special.digamma(mixture.shape) - np.log(mixture.rate)
            value = -a * mixture.shape / mixture.rate if form == "decay" else a + k * mean_log
            return value, 100 * _EPSILON * (1 + np.abs(value) + np.abs(a * k))
        return None

    def _series(self, c: float, a: Floats) -> tuple[Floats, Floats] | None:
        """Return log E[exp(-c g)] for g = exp(-a theta), and its rounding error.

        It sums the series E[exp(-c g)] = 1 + sum_j (-c)^j / j! E[g^j].
        """
        if abs(c) > 50:
            return None
        j = np.arange(1, 30 + 3 * abs(c)).reshape(-1, *[1] * np.ndim(self.mixture.rate))
        pairs = [self.mixture.log_moment(0, power * a) for power in j]
        logs, errors = (np.array(column) for column in zip(*pairs, strict=True))
        exponents = j * np.log(abs(c)) - special.gammaln(j + 1) + logs
        terms = (-np.sign(c)) ** j * np.exp(exponents)
        error = (np.abs(terms) * (errors + 10 * _EPSILON * (1 + np.abs(exponents)))).sum(axis=0)
        return np.log1p(terms.sum(axis=0)), error / np.abs(1 + terms.sum(axis=0))

    def _quantile(self, p: float) -> tuple[Floats, Floats] | None:
        """Return a quantile and its error, for a quantity that is monotone in a gamma theta.

        It is the quantity's value at the p quantile of theta, or at the 1 - p quantile if the
        quantity decreases.
        """
        if not (self.posterior.is_gamma and self.quantity.is_monotone):
            return None
        shape = self.mixture.shape
        rate = self.mixture.rate
        thetas = np.array([special.gammaincinv(shape, p), special.gammainccinv(shape, p)]) / rate
        pair = Values(self.quantity, self.posterior.life_at(np.log(thetas))).plain
        value = pair.min(axis=0) if p < 0.5 else pair.max(axis=0)
        return value, _TRUSTED / 10 * np.abs(value)
