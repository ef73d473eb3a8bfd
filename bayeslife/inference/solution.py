"""From a density to a posterior, by either method."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bayeslife.errors import unknown
from bayeslife.inference.draws import Diagnostics
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.existence import Tails, require_proper
from bayeslife.inference.posterior import Posterior
from bayeslife.inference.sampler import nuts
from bayeslife.inference.survey import Survey
from bayeslife.model.density import Density

METHODS = ("nuts", "exact")


class Solution(NamedTuple):
    """A posterior, what is known of its tails, and what went wrong in computing it."""

    posterior: Posterior
    survey: Survey | None
    tails: Tails | None
    diagnostics: Diagnostics | None
    faults: list[str]

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        survey: Survey | None,
        diagnostics: Diagnostics | None = None,
        faults: Sequence[str] = (),
    ) -> "Solution":
        tails = Tails(survey.density, survey.peak) if survey else None
        return cls(posterior, survey, tails, diagnostics, list(faults))

    def at(self, point: Mapping[str, float]) -> "Solution":
        survey = self.survey and self.survey.at(point)
        return self.of(self.posterior.at(point), survey, self.diagnostics, self.faults)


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
    survey = Survey.of(density)
    require_proper(density, survey.peak)
    return solve_surveyed(survey, method, settings, progress)


def solve_surveyed(
    survey: Survey, method: str, settings: nuts.Settings, progress: nuts.Progress = nuts.silently
) -> Solution:
    """Compute a posterior whose peak has been found."""
    faults = []
    if survey.has_rival_peaks:
        faults.append(
            "The posterior has separate peaks, and the fit may cover only one. A prior may "
            "contradict the data, or the family may have more parameters than the data can tell."
        )
    if method == "nuts":
        draws, diagnostics = nuts.sample(survey.density, survey.chart, settings, progress)
        return Solution.of(draws, survey, diagnostics, faults + sampling_faults(diagnostics))

    progress("Integrating", None)
    posterior = survey.exact
    if not posterior.error < UNRELIABLE:
        faults.append(
            f"The quadrature has not converged: its error may reach {posterior.error:.1g}. Give "
            "tighter priors, or use the method 'nuts'."
        )
    return Solution.of(posterior, survey, None, faults)
