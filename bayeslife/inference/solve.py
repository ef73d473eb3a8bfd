"""The entry point of inference: from a log posterior to a `Solution`, by NUTS or the exact method.

`solve` refuses an improper posterior, finds the posterior's geometry, and runs the chosen method.
It then collects the faults to warn of, such as chains that have not converged, several peaks, or an
inaccurate quadrature. A model with random effects has too many dimensions for the geometry, and
goes directly to NUTS.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from bayeslife.combined.combination import Model, hides_components
from bayeslife.errors import InputError, unknown
from bayeslife.families.conditions import Conditions
from bayeslife.inference import component_convergence
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.exact.quadrature import require_few_parameters
from bayeslife.inference.existence.tails import Tails, require_proper
from bayeslife.inference.geometry import PosteriorGeometry, can_integrate
from bayeslife.inference.optimize.multistart import masses
from bayeslife.inference.posterior.base import Posterior, Values
from bayeslife.inference.posterior.draws import Diagnostics, Draws
from bayeslife.inference.sampler import nuts, random_effects
from bayeslife.model.formula_accuracy import faults_at, formula_faults, has_formula
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Quantity
from bayeslife.support import limits, text

METHODS = ("nuts", "exact")
NOT_CONVERGED = "The sampler has not converged"
PARTS_NOTE = (
    "The data can hardly separate the parts of this combined life, so their own parameters are not "
    "reliable. The reliability and the B-lives of the whole life have converged across the range "
    "of the data."
)

# If hidden components mix slowly, a second run is this many times longer.
_RERUN_LENGTH = 5
# That second run is made only up to this many likelihood contributions, where it takes seconds.
_RERUN_MAX_SIZE = 250
# A run with fewer draws than this was meant to be quick, so it is not repeated.
_LEAST_DRAWS = 4000


class Solution(NamedTuple):
    """A posterior, with what is needed to judge the estimates that come from it.

    `geometry` and `tails` are None if they are not available, as with random effects. `diagnostics`
    is None for the exact method. `faults` holds the warnings for the user.
    """

    posterior: Posterior
    geometry: PosteriorGeometry | None
    tails: Tails | None
    diagnostics: Diagnostics | None
    faults: list[str]

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        geometry: PosteriorGeometry | None,
        diagnostics: Diagnostics | None = None,
        faults: Sequence[str] = (),
    ) -> "Solution":
        tails = Tails(geometry.density, geometry.peak) if geometry else None
        if geometry and diagnostics and isinstance(posterior, Draws):
            is_faulty = bool(diagnostics.faults() or _peak_faults(geometry))
            in_part = is_faulty and component_convergence.whole_has_converged(
                posterior, geometry.density
            )
            posterior = replace(posterior, in_part=in_part)
        return cls(posterior, geometry, tails, diagnostics, list(faults))

    @property
    def has_doubtful_components(self) -> bool:
        """Whether the draws have converged for the whole life but not for its hidden components."""
        return isinstance(self.posterior, Draws) and self.posterior.in_part

    def at(self, conditions: Conditions) -> "Solution":
        """Return the same solution, with life distributions under other conditions."""
        geometry = self.geometry and self.geometry.at(conditions)
        tails = Tails(geometry.density, geometry.peak) if geometry else None
        return self._replace(
            posterior=self.posterior.at(conditions), geometry=geometry, tails=tails
        )

    def has_converged(self, warnings: Sequence[str]) -> bool:
        """Tell whether the draws have converged, at least for the whole life.

        A saved fit keeps the `warnings` that it was given, and this answer must agree with them.
        """
        was_warned = any(warning.startswith(NOT_CONVERGED) for warning in warnings)
        is_excused = self.has_doubtful_components and not was_warned
        return is_excused or not (self.diagnostics and self.diagnostics.faults())

    def doubt_about(self, quantity: Quantity) -> str:
        """Say why one quantity's draws cannot be trusted although those of the whole life can.

        The result is empty if there is no such doubt.
        """
        draws = self.posterior
        if not (isinstance(draws, Draws) and draws.in_part):
            return ""
        values = Values(quantity, draws.life).plain
        model = cast(Model, draws.life.family)
        if component_convergence.concerns_a_component(model, quantity) and np.ptp(values) != 0:
            return (
                f"The sampler has not converged for {quantity}, because the data can hardly "
                "separate the parts of this combined life. Use R(t) or a B-life of the whole life, "
                "or give the parts priors that say what you know."
            )
        faults = component_convergence.faults_of(draws, values)
        if faults:
            return (
                f"The sampler has not converged for {quantity}: {'; '.join(faults)}. Take more "
                "draws, or give the parts priors that say what you know."
            )
        return ""


def sampling_faults(diagnostics: Diagnostics, has_exact: bool = False) -> list[str]:
    """Return the warning about failed convergence checks, in a list that is empty if all passed."""
    faults = diagnostics.faults()
    if not faults:
        return []
    otherwise = "use the method 'exact'" if has_exact else "fit a simpler model"
    return [
        f"{NOT_CONVERGED}: {'; '.join(faults)}. Take more draws, give tighter "
        f"priors, or {otherwise}."
    ]


def _comparable_peaks_warning(geometry: PosteriorGeometry) -> str:
    """Describe the two greatest peaks, each of which explains the data by different components."""
    assert geometry.peaks is not None
    life = geometry.density.life(geometry.peaks.location)
    names = geometry.density.free_parameters
    first, second = (
        ", ".join(f"{name} {text.number(life.parameter(name)[i], 3)}" for name in names)
        for i in np.argsort(-masses(geometry.peaks))[:2]
    )
    return (
        f"The posterior has several peaks of comparable mass: at {first}; and at {second}. The "
        "data cannot choose between them, and the fit may weigh them wrongly, even if R-hat is "
        "good. Give the parts priors that say what you know, record the modes, or fit a simpler "
        "life."
    )


def _peak_faults(geometry: PosteriorGeometry) -> list[str]:
    faults = [
        _comparable_peaks_warning(each)
        for each in geometry.factors or [geometry]
        if each.has_comparable_peaks
    ]
    if geometry.has_rival_peaks and not faults:
        faults.append(
            "The posterior has separate peaks, and the fit may cover only one. A prior may "
            "contradict the data, or the family may have more parameters than the data can "
            "determine. Check the priors, or fit a simpler family."
        )
    return faults


def _split_tails_warning(geometry: PosteriorGeometry) -> str:
    otherwise = ", or use the method 'exact'" if can_integrate(geometry.density) else ""
    return (
        "A very vague prior splits the posterior into two regions. In one of them, a parameter is "
        "so near an end of its range that it has no effect. The chains may weigh the regions "
        f"wrongly, even if R-hat is good. Give a less vague prior{otherwise}."
    )


def usual_method(density: LogPosterior) -> str:
    """Return "exact" if that method can be used, and otherwise "nuts"."""
    return "exact" if can_integrate(density) and not density.latent else "nuts"


def require_room(density: LogPosterior, method: str, settings: nuts.SamplerOptions) -> None:
    """Refuse too large a trace. The sampler keeps its tuning steps too."""
    if density.latent:
        limits.BATCHES.check(len(density.latent.groups))
    steps = settings.draws + (settings.tune if method == "nuts" else 0)
    limits.SAMPLED_VALUES.check(steps * settings.chains * density.width)


def geometry_of(density: LogPosterior) -> PosteriorGeometry | None:
    """Return the posterior's geometry, or None if latent variables give it too many dimensions."""
    return None if density.latent else PosteriorGeometry.of(density)


def solve(
    density: LogPosterior,
    method: str,
    settings: nuts.SamplerOptions,
    progress: nuts.Progress = nuts.silently,
) -> Solution:
    """Compute the posterior by "nuts" or "exact". Raise `InputError` if it is improper."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if density.latent:
        solution = _solve_random_effects(density, method, settings, progress)
    else:
        require_proper(density)
        if method == "exact" and not density.factorisation.is_exact:
            # Refuse too many parameters now, before a search for the peak that may take a minute.
            require_few_parameters(density, density.factorisation.requirement)
        geometry = PosteriorGeometry.of(density)
        require_proper(density, geometry.peak)
        try:
            solution = solve_from_geometry(geometry, method, settings, progress)
        except InputError as error:
            # A formula with large rounding errors makes the compiled code disagree with NumPy. If
            # that is the cause, report it instead of the disagreement.
            if method == "nuts" and has_formula(density.family):
                weights = np.exp(geometry.importance_sample.log_weights)
                causes = faults_at(density, geometry.life, weights)
                if causes:
                    raise InputError(causes[0]) from error
            raise
    inaccuracies = formula_faults(density, solution.posterior.weighted_points)
    return solution._replace(faults=[*inaccuracies, *solution.faults])


def _solve_random_effects(
    density: LogPosterior, method: str, settings: nuts.SamplerOptions, progress: nuts.Progress
) -> Solution:
    """Sample a posterior with random effects, which has no `PosteriorGeometry`."""
    if method != "nuts":
        raise InputError(
            "The exact method cannot fit random batches, because each batch adds a parameter. Use "
            "the method 'nuts'."
        )
    improper = [name for name, prior in density.prior_densities.items() if not prior.proper]
    if improper:
        raise InputError(
            f"With random batches, the prior on {improper[0]} must be proper. Give it a proper "
            "prior, or leave it at its default."
        )
    require_proper(density)
    draws, diagnostics = random_effects.sample(density, settings, progress)
    return Solution.of(draws, None, diagnostics, sampling_faults(diagnostics))


def _solve_by_nuts(
    geometry: PosteriorGeometry, settings: nuts.SamplerOptions, progress: nuts.Progress
) -> Solution:
    """Sample by NUTS. With hidden components, judge convergence by the whole life."""
    density = geometry.density
    draws, diagnostics = nuts.sample(geometry, settings, progress)
    solution = Solution.of(draws, geometry, diagnostics)
    is_slow = hides_components(density.family) and diagnostics.faults()
    is_worth_more = (
        density.size <= _RERUN_MAX_SIZE and settings.draws * settings.chains >= _LEAST_DRAWS
    )
    if is_slow and is_worth_more and not solution.has_doubtful_components:
        draws, diagnostics = nuts.sample(geometry, settings, progress, thin=_RERUN_LENGTH)
        solution = Solution.of(draws, geometry, diagnostics)

    faults = _peak_faults(geometry)
    if not solution.has_doubtful_components:
        faults += sampling_faults(diagnostics, can_integrate(density))
    elif component_convergence.peaks_are_weighed(draws, geometry):
        faults = []
    if geometry.has_split_tails:
        faults.append(_split_tails_warning(geometry))
    return solution._replace(faults=faults)


def solve_from_geometry(
    geometry: PosteriorGeometry,
    method: str,
    settings: nuts.SamplerOptions,
    progress: nuts.Progress = nuts.silently,
) -> Solution:
    """Compute a posterior whose geometry is already known."""
    if method == "nuts":
        return _solve_by_nuts(geometry, settings, progress)

    faults = _peak_faults(geometry)
    progress("Integrating", None)
    posterior = geometry.exact
    if not posterior.error < UNRELIABLE:
        faults.append(
            f"The quadrature has not converged: its error may reach {posterior.error:.1g}. Give "
            "tighter priors, or use the method 'nuts'."
        )
    return Solution.of(posterior, geometry, None, faults)
