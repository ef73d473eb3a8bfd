"""From a density to a posterior, by either method."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.errors import InputError, unknown
from bayeslife.inference.draws import Diagnostics
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.existence import Tails, require_proper
from bayeslife.inference.multistart import masses
from bayeslife.inference.posterior import Posterior
from bayeslife.inference.sampler import nuts
from bayeslife.inference.survey import Survey, can_integrate
from bayeslife.model.density import Density
from bayeslife.model.formula_accuracy import faults_at, formula_faults, has_formula
from bayeslife.support import text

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

    def at(self, point: Mapping[str, Any]) -> "Solution":
        survey = self.survey and self.survey.at(point)
        return self.of(self.posterior.at(point), survey, self.diagnostics, self.faults)


def sampling_faults(diagnostics: Diagnostics, has_exact: bool = False) -> list[str]:
    if not (faults := diagnostics.faults()):
        return []
    otherwise = "use the method 'exact'" if has_exact else "fit a simpler model"
    return [
        f"The sampler has not converged: {'; '.join(faults)}. Take more draws, give tighter "
        f"priors, or {otherwise}."
    ]


def _on_peaks(survey: Survey) -> str:
    """Describe peaks of comparable mass, each of which tells another story of the hidden parts."""
    assert survey.peaks is not None
    life, names = survey.density.life(survey.peaks.location), survey.density.free_parameters
    first, second = (
        ", ".join(f"{name} {text.number(life.parameter(name)[i], 3)}" for name in names)
        for i in np.argsort(-masses(survey.peaks))[:2]
    )
    return (
        f"The posterior has several peaks of comparable mass: at {first}; and at {second}. The "
        "data cannot tell these apart, and the fit may weigh them wrongly, whatever R-hat says. "
        "Give the parts priors that say what you know, record the modes, or fit a simpler life."
    )


def solve(
    density: Density, method: str, settings: nuts.Settings, progress: nuts.Progress = nuts.silently
) -> Solution:
    """Compute the posterior, refusing an improper one."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if density.batches:
        solution = _solve_batches(density, method, settings, progress)
    else:
        require_proper(density)
        survey = Survey.of(density)
        require_proper(density, survey.peak)
        try:
            solution = solve_surveyed(survey, method, settings, progress)
        except InputError as error:
            # Rounding noise makes compiled code differ from NumPy, and is the cause to name.
            if method == "nuts" and has_formula(density.family):
                weights = np.exp(survey.cloud.log_weights)
                if causes := faults_at(density, survey.life, weights):
                    raise InputError(causes[0]) from error
            raise
    inaccuracies = formula_faults(density, solution.posterior.weighted_points)
    return solution._replace(faults=[*inaccuracies, *solution.faults])


def _solve_batches(
    density: Density, method: str, settings: nuts.Settings, progress: nuts.Progress
) -> Solution:
    """Sample a posterior that has too many dimensions to be surveyed."""
    if method != "nuts":
        raise InputError("Random batches are too many for quadrature. Use the method 'nuts'.")
    if improper := [name for name, law in density.laws.items() if not law.proper]:
        raise InputError(f"With random batches, the prior on {improper[0]} must be proper.")
    require_proper(density)
    draws, diagnostics = nuts.sample_batches(density, settings, progress)
    return Solution.of(draws, None, diagnostics, sampling_faults(diagnostics))


def solve_surveyed(
    survey: Survey, method: str, settings: nuts.Settings, progress: nuts.Progress = nuts.silently
) -> Solution:
    """Compute a posterior whose peak has been found."""
    faults = [_on_peaks(each) for each in survey.factors or [survey] if each.has_comparable_peaks]
    if survey.has_rival_peaks and not faults:
        faults.append(
            "The posterior has separate peaks, and the fit may cover only one. A prior may "
            "contradict the data, or the family may have more parameters than the data can tell."
        )
    if method == "nuts":
        draws, diagnostics = nuts.sample(survey, settings, progress)
        faults += sampling_faults(diagnostics, can_integrate(survey.density))
        return Solution.of(draws, survey, diagnostics, faults)

    progress("Integrating", None)
    posterior = survey.exact
    if not posterior.error < UNRELIABLE:
        faults.append(
            f"The quadrature has not converged: its error may reach {posterior.error:.1g}. Give "
            "tighter priors, or use the method 'nuts'."
        )
    return Solution.of(posterior, survey, None, faults)
