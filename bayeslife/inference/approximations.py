"""Lindley's and Tierney and Kadane's approximations of posterior expectations.

Lindley's approximation is an asymptotic expansion about the maximum likelihood estimate, with
derivatives of the log-likelihood up to the third. Tierney and Kadane's is a ratio of two Laplace
approximations. They are offered because many papers on life testing report them.

Both depend on the parameterisation, so they use the model's own parameters, as those papers do.
Neither changes under a linear map of the parameters. The code therefore works in whitened
coordinates s, whose unit is one standard error. All derivatives are finite differences.

References: Lindley (1980), "Approximate Bayesian methods", Trabajos de Estadistica 31. Tierney and
Kadane (1986), "Accurate approximations for posterior moments and marginal densities", JASA 81.
Tierney, Kass and Kadane (1989), "Fully exponential Laplace approximations to expectations and
variances of nonpositive functions", JASA 84.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.combined.combination import bounds_of, components_in, hides_components, life_of
from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.inference.posterior.base import LogMoment, Mean, Values
from bayeslife.model.likelihood import log_likelihood
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Quantity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.newton import LaplaceFit, find_peak, transform
from bayeslife.numerics.xp import Array

# The step of the finite differences, in standard errors.
_STEP = 0.02
_OFFSETS = np.arange(-3, 4)
# Row k holds the weights that give the k-th derivative from a function's values at `_OFFSETS`.
_STENCILS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))[:4] * [[1], [1], [2], [6]]
# The moment generating function of u is differenced at plus and minus this value, divided by the
# standard deviation of u.
_TILT = 0.02


@dataclass(frozen=True, eq=False)
class Expansion:
    """A posterior near a maximum, in coordinates s with parameters = centre + frame @ s.

    `centre` has the shape ``(*stack, d)`` and `frame` the shape ``(*stack, d, d)``, where `stack`
    is the shape of any stacked samples.
    """

    density: LogPosterior
    centre: np.ndarray
    frame: np.ndarray

    @classmethod
    def about(cls, density: LogPosterior, searched: LogPosterior, peak: LaplaceFit) -> "Expansion":
        """Expand `density` about a peak that was found in the coordinates of `searched`.

        The delta method carries the peak's frame over to the model's own parameters.
        """
        if hides_components(density.family):
            raise InputError(
                "These approximations need a posterior with one peak and few parameters, so they "
                "do not work for this combined life. Leave out `by`."
            )
        moves = 1e-4 * np.moveaxis(peak.frame, -1, 0)
        life = searched.life(peak.location + np.concatenate([0 * moves[:1], moves, -moves]))
        values = np.stack([life.parameter(name) for name in density.free_parameters], axis=-1)
        forward, backward = np.split(values[1:], 2)
        return cls(density, values[0], np.moveaxis(forward - backward, 0, -1) / 2e-4)

    def life(self, s: np.ndarray) -> Life:
        """Return the life distribution at `s`. A parameter outside its bounds becomes NaN."""
        density = self.density
        found = dict[str, Array](self.density.fixed)
        values = np.moveaxis(self.centre + transform(self.frame, s), -1, 0)
        for name, value in zip(density.free_parameters, values, strict=True):
            bounds = bounds_of(density.family, name)
            found[name] = np.where((bounds.low < value) & (value < bounds.high), value, np.nan)
        return life_of(density.family, found, density.spans).at(density.conditions)

    def log_likelihood(self, s: np.ndarray) -> np.ndarray:
        return log_likelihood(self.life(s), self.density.contributions)

    def log_prior(self, s: np.ndarray) -> Floats:
        """Return the log prior as a density of the model's own parameters.

        If a prior is on a B-life instead of the scale, the Jacobian of that change is included.
        """
        density = self.density
        life = self.life(s).at(density.at_centre)
        total: Floats = 0.0
        for name, (value, log_value) in density.variables(life).items():
            prior_density = density.prior_densities[name]
            is_inside = (prior_density.bounds.low < value) & (value < prior_density.bounds.high)
            log_density = prior_density.as_sampled(name, value, log_value)[2]
            total = total + np.where(is_inside, log_density, -np.inf)
        for scale, component in zip(density.scales, components_in(life), strict=True):
            if scale.quantile_parameter:
                held = scale.quantile_parameter.held
                log_value = scale.quantile_parameter.varied_in(component)
                on_hazard = held + component.log_hazard(held)
                total = total + np.where(scale.quantile_parameter.on_hazard, on_hazard, log_value)
                if not density.spans:
                    total = total - component.log_scale_slope()
        return total

    def _derivatives(self, f: Callable[[np.ndarray], Floats], directions: np.ndarray) -> np.ndarray:
        """Return the derivatives of `f` at s = 0, of the orders 0 to 3, along each direction.

        The result has the shape ``(order, direction, *stack)``.
        """
        s = _STEP * np.multiply.outer(_OFFSETS, directions)
        s = s.reshape(-1, *[1] * (self.centre.ndim - 1), directions.shape[-1])
        values = np.broadcast_to(f(s), (len(s), *self.centre.shape[:-1]))
        values = values.reshape(len(_OFFSETS), len(directions), *values.shape[1:])
        return np.tensordot(_STENCILS / _STEP ** np.arange(4)[:, None], values, 1)

    @cached_property
    def _mean_shift(self) -> np.ndarray:
        """Lindley's shift from the maximum to the posterior mean, along each axis of s.

        It is the gradient of the log prior, plus half the gradient of the log-likelihood's
        Laplacian (the sum of its pure second derivatives).
        """
        axes = np.eye(self.centre.shape[-1])
        pure_thirds = self._derivatives(self.log_likelihood, axes)[3]
        laplacian_slope = pure_thirds.copy()
        for i, k in itertools.permutations(range(len(axes)), 2):
            # Third derivatives along the two diagonals give the mixed derivative L_iik.
            diagonals = axes[i] + np.outer([1, -1], axes[k])
            plus, minus = self._derivatives(self.log_likelihood, diagonals)[3]
            laplacian_slope[k] += (plus - minus - 2 * pure_thirds[k]) / 6
        return self._derivatives(self.log_prior, axes)[1] + laplacian_slope / 2

    def lindley(self, quantity: Quantity, moment: LogMoment | Mean) -> np.ndarray:
        """Return Lindley's approximation of E[u], or of its log for a `LogMoment`.

          u + (1/2) sum (u_ij + 2 u_i rho_j) s_ij + (1/2) sum L_ijk s_ij s_kl u_l

        Here u is the moment's integrand, rho the log prior and L the log-likelihood. Their
        subscripts are derivatives. The covariance s_ij is the identity in these coordinates.
        """
        integrand = _integrand(moment)
        u, slopes, curvatures, _ = self._derivatives(
            lambda s: integrand(Values(quantity, self.life(s))), np.eye(self.centre.shape[-1])
        )
        if isinstance(moment, Mean):
            return u[0] + (curvatures / 2 + slopes * self._mean_shift).sum(axis=0)
        return u[0] + np.log1p(
            ((curvatures + slopes**2) / 2 + slopes * self._mean_shift).sum(axis=0)
        )

    def _log_integral(self, tilt: Callable[[np.ndarray], Floats]) -> np.ndarray:
        """Return Laplace's approximation of the log integral of posterior times exp(`tilt`).

        A constant that cancels in ratios is left out. The result is NaN if no peak is found.
        """

        def tilted(s: np.ndarray) -> np.ndarray:
            total = self.log_likelihood(s) + self.log_prior(s) + tilt(s)
            return np.where(total < np.inf, total, -np.inf)

        peak = find_peak(
            tilted, np.zeros_like(self.centre), tolerance=1e-7, width=1.0, iterations=30
        )
        return np.where(peak.found, peak.height + np.linalg.slogdet(peak.frame)[1], np.nan)

    @cached_property
    def _log_total(self) -> np.ndarray:
        return self._log_integral(lambda s: 0.0)

    def tierney_kadane(self, quantity: Quantity, moment: LogMoment | Mean) -> np.ndarray:
        """Return Tierney and Kadane's approximation of E[u], or of its log for a `LogMoment`.

        For a positive integrand u, it is a ratio of two Laplace approximations. If u can be
        negative, that ratio approximates its moment generating function, whose derivative at zero
        is the mean.
        """

        def u(s: np.ndarray) -> np.ndarray:
            return _integrand(moment)(Values(quantity, self.life(s)))

        if not isinstance(moment, Mean):
            return self._log_integral(u) - self._log_total
        spread = np.linalg.norm(self._derivatives(u, np.eye(self.centre.shape[-1]))[1], axis=0)
        rate = _TILT / np.maximum(spread, 1e-12)
        tilted_up = self._log_integral(lambda s: rate * u(s))
        tilted_down = self._log_integral(lambda s: -rate * u(s))
        return (tilted_up - tilted_down) / (2 * rate)


def _integrand(moment: LogMoment | Mean) -> Callable[[Values], np.ndarray]:
    return moment.integrand if isinstance(moment, Mean) else moment.log_integrand
