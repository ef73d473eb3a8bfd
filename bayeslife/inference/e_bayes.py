"""E-Bayesian (expected Bayesian) estimation.

The E-Bayesian estimate is the average of the Bayes estimates over a distribution of the prior's
hyperparameters. Unlike in a hierarchical model, the data do not update that distribution.

The average is a quadrature rule over the hyperparameters. Each node of the rule gives one prior and
so one posterior. These posteriors are computed together by the exact method, stacked along an array
axis.

Reference: Han (2009), "E-Bayesian estimation and hierarchical Bayesian estimation of failure rate",
Applied Mathematical Modelling 33.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import log_softmax

from bayeslife.errors import InputError
from bayeslife.families import Family
from bayeslife.inference.exact.choice import Exact, exact_posterior
from bayeslife.inference.exact.grid import every_other
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS, Quadrature
from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.model import vectorised
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.newton import LaplaceFit
from bayeslife.priors import E_BAYES_NODES
from bayeslife.priors.numerical import MixtureDensity


@dataclass(frozen=True, eq=False)
class Averaged:
    """The stacked posteriors, one for each value of the hyperparameters, and their weights."""

    density: LogPosterior
    peak: LaplaceFit
    weights: np.ndarray

    @classmethod
    def of(cls, density: LogPosterior, names: list[str]) -> "Averaged":
        """Stack the posteriors for the E-Bayes prior on `names`, which may hold only one name."""
        prior_densities = {
            name: cast(MixtureDensity, density.prior_densities[name]) for name in names
        }
        if not isinstance(density.family, Family) or density.width > MOST_PARAMETERS:
            raise InputError(
                f"e_bayes needs one family, and at most {MOST_PARAMETERS} parameters. Fit a "
                "simpler model, or use an ordinary prior."
            )
        if len(prior_densities) > 1:
            raise InputError(
                "e_bayes averages over the prior of one parameter only. Give the other parameters "
                "ordinary priors."
            )
        ((name, prior_density),) = prior_densities.items()
        members = vectorised.repeated(density, len(prior_density.log_weights))
        members = replace(
            members,
            prior_densities={**density.prior_densities, name: prior_density.prior_densities},
        )
        peak = highest(climb(members))
        if not peak.found.all():
            raise InputError(
                f"With these data, some of the priors in {prior_density.spelling} give a posterior "
                "without a peak. Give their hyperparameters a narrower range, or use an ordinary "
                "prior."
            )
        return cls(members, peak, np.exp(prior_density.log_weights))

    def error_of_average(self, values: np.ndarray) -> float:
        """Estimate the quadrature error in the weighted average of the posteriors' `values`.

        It is the largest change in the average when every other node is left out on each axis.
        """
        axes = round(math.log(len(self.weights), E_BAYES_NODES))
        shape = (E_BAYES_NODES,) * axes
        weights = self.weights.reshape(shape)
        terms = weights * (values - self.weights @ values).reshape(shape)
        halves = (every_other(parities) for parities in itertools.product((0, 1), repeat=axes))
        return max(abs(terms[half].sum()) / weights[half].sum() for half in halves)

    @cached_property
    def posterior(self) -> Exact:
        return exact_posterior(self.density, self.peak)

    def as_one(self, density: LogPosterior, name: str) -> LogPosterior:
        """Return one log posterior that equals the weighted average of the stacked posteriors.

        Under a mixture prior, the data multiply each component's weight by its marginal likelihood.
        Dividing the prior weights by the marginal likelihoods cancels that.
        """
        prior_density = cast(MixtureDensity, density.prior_densities[name])
        evidence = Quadrature(self.density, self.peak).nodes.grid.log_total
        weights = log_softmax(prior_density.log_weights - evidence)
        # The weights are constants in the compiled code, so they must be part of its cache key.
        spelling = f"{prior_density.spelling} {hash(weights.tobytes())}"
        return replace(
            density,
            prior_densities={
                **density.prior_densities,
                name: replace(prior_density, log_weights=weights, spelling=spelling),
            },
        )
