"""From a density to a posterior, by either method."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bayeslife.errors import unknown
from bayeslife.inference.draws import Diagnostics
from bayeslife.inference.exact.choice import exact_posterior
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.existence import Tails, require_proper
from bayeslife.inference.mode import climb, has_rival, highest
from bayeslife.inference.posterior import Posterior
from bayeslife.inference.sampler import nuts
from bayeslife.model.density import Density

METHODS = ("nuts", "exact")


class Solution(NamedTuple):
    """A posterior, what is known of its tails, and what went wrong in computing it."""

    posterior: Posterior
    tails: Tails | None
    diagnostics: Diagnostics | None
    faults: list[str]

    def at(self, point: Mapping[str, float]) -> "Solution":
        tails = self.tails and replace(self.tails, density=replace(self.tails.density, point=point))
        return self._replace(posterior=self.posterior.at(point), tails=tails)


def sampling_faults(diagnostics: Diagnostics) -> list[str]:
    if not (faults := diagnostics.faults()):
        return []
    return [
        f"The sampler has not converged: {'; '.join(faults)}. Take more draws, give tighter "
        "priors, or use the method 'exact'."
    ]


def solve(
    density: Density, method: str, settings: nuts.Settings, progress: nuts.Progress = nuts.silently
) -> Solution:
    """Compute the posterior, refusing an improper one."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    require_proper(density)
    peaks = climb(density)
    mode = highest(peaks)
    require_proper(density, mode)
    tails, faults = Tails(density, mode), []
    if has_rival(density, peaks):
        faults.append(
            "The posterior has separate peaks, and the fit may cover only one. A prior may "
            "contradict the data, or the family may have more parameters than the data can tell."
        )
    if method == "nuts":
        draws, diagnostics = nuts.sample(density, mode, settings, progress)
        return Solution(draws, tails, diagnostics, faults + sampling_faults(diagnostics))

    progress("Integrating", None)
    posterior = exact_posterior(density, mode)
    if not posterior.error < UNRELIABLE:
        faults.append(
            f"The quadrature has not converged: its error may reach {posterior.error:.1g}. Give "
            "tighter priors, or use the method 'nuts'."
        )
    return Solution(posterior, tails, None, faults)
