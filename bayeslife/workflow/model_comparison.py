"""Compare families by leave-one-out cross-validation, for `bayeslife.compare`.

The score is the expected log pointwise predictive density (elpd), estimated from one fit by
Pareto-smoothed importance sampling (PSIS-LOO). It depends much less on vague priors than a Bayes
factor does.

There are two exceptions. If a single unit bounds an end of the support, the posterior without it
covers values that no draw has, so the model is fitted again without that unit. And record values
are not independent, so they are scored by the marginal likelihood, computed by quadrature.

Reference: Vehtari, Gelman and Gabry (2017), Practical Bayesian model evaluation using leave-one-out
cross-validation and WAIC.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logsumexp

from bayeslife.combined.combination import Model, hides_components
from bayeslife.combined.parsing import ModelLike, as_model, formulas_of
from bayeslife.data.description import outcome
from bayeslife.data.rows import merged
from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, silence, unknown, warn
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS, Quadrature
from bayeslife.inference.existence.tails import require_proper
from bayeslife.inference.existence.tied_thresholds import free_ends
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.inference.posterior import arviz_bridge
from bayeslife.inference.posterior.arviz_bridge import PARETO_LIMIT
from bayeslife.inference.sampler.nuts import SamplerOptions
from bayeslife.inference.solve import METHODS, usual_method
from bayeslife.model.covariates import Use
from bayeslife.model.failure_modes import require_same_outcome
from bayeslife.model.likelihood import log_likelihood_by_row
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.model_data import ModelData
from bayeslife.model.specification import specify
from bayeslife.results.column_warnings import on_columns
from bayeslife.results.mle_result import maximise
from bayeslife.results.posterior_result import PosteriorResult, analyse
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_mapping, as_whole
from bayeslife.support.progress import display
from bayeslife.support.text import counted

if TYPE_CHECKING:
    import pandas as pd

USUAL_FAMILIES = ("weibull", "lognormal", "exponential", "gamma", "loglogistic")
_BLOCK = 500
_UNTRUSTED = "Its score cannot be trusted"
# The largest error allowed in a log marginal likelihood. Scores within about 2 count as equal.
_MOST_ERROR = 0.1
# A floor on the log predictive density of log time. An importance sample cannot resolve less.
_LEAST_LOG = -35.0


def compare(
    sample: Sample,
    families: Sequence[ModelLike] = USUAL_FAMILIES,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    covariates: Sequence[str] | None = None,
    modes: str | None = None,
    method: str | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Rank families by how well they predict each unit from the others.

    The score is elpd_loo = sum over units of log p(unit | the other units), by Pareto-smoothed
    importance sampling. Records depend on each other, so no unit can be left out: they are ranked
    by `log_evidence`, the log marginal likelihood, instead.

    Parameters
    ----------
    sample, covariates, modes
        As in `fit`. With `modes`, every entry predicts each failure's mode as well as its time;
        such scores cannot be set beside those without.
    families
        What `fit` takes as a family.
    priors, fixed
        By family name, what `fit` takes for that family.
    method
        ``"nuts"`` or ``"exact"``; by default exact, up to three free parameters.
    seed, progress
        As in `fit`.

    Returns
    -------
    pandas.DataFrame
        Indexed by family, best first: the score and its `se`, the `difference` from the best
        and its `difference_se`, `p_loo`, the largest `pareto_k`, `aic`, and a `note`. A family
        that could not be fitted comes last, with the reason. The verdict is in ``attrs``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.compare(bl.datasets.load("ball_bearings"), ["exponential", "lognormal"]).index[0]
    'lognormal'
    """
    import pandas as pd

    scheme = require_sample(sample).scheme
    has_records = scheme.has_records
    chosen: dict[str, Model] = {}
    for family in map(as_model, [families] if isinstance(families, Mapping) else as_list(families)):
        if formulas_of(chosen.setdefault(family.name, family)) != formulas_of(family):
            raise InputError(f"Two different families are named {family.name}. Rename one.")
    priors = as_mapping(priors, "priors", "{'weibull': {'shape': ...}}")
    fixed = as_mapping(fixed, "fixed", "{'weibull': {'shape': ...}}")
    strangers = [name for name in (*priors, *fixed) if name not in chosen]
    if strangers:
        raise unknown("family among those compared:", strangers[0], chosen)
    require_same_outcome(chosen.values(), modes)
    if not chosen:
        raise InputError("Name at least one family.")
    if method not in (None, *METHODS):
        raise unknown("method", method, METHODS)
    settings = SamplerOptions(seed=as_whole(seed, "seed", 0, 2**64 - 1))
    model_data = ModelData.of(sample, covariates, modes)
    counts = model_data.rows.count
    doubts = on_columns(sample, model_data)
    for doubt in doubts:  # once, rather than in each family's note
        warn(doubt)

    score = "log_evidence" if has_records else "elpd_loo"
    rows = {}
    pointwise = {}
    with display(progress) as report, silence():  # warnings go into the notes
        for done, (name, family) in enumerate(chosen.items()):
            report(f"Fitting {name}", done / len(chosen))
            row: dict[str, Any] = {}
            notes = []
            try:
                model = specify(
                    sample, family, priors.get(name), fixed.get(name), covariates, modes
                )
                usual = usual_method(model.density)
                fit = analyse(model, method or usual, settings, progress=False)
                row, pointwise[name] = (_evidence if has_records else _leave_one_out)(fit)
                notes = [*row.get("note", []), *(w for w in fit.warnings if w not in doubts)]
                with_default_priors = specify(sample, family, None, fit.fixed, covariates, modes)
                has_aic = model_data.allows(Use.MAXIMUM_LIKELIHOOD)
                row["aic"] = maximise(with_default_priors).aic if has_aic else np.nan
            except InputError as error:
                notes += [
                    "No AIC, as the likelihood has no maximum." if row else f"Not fitted: {error}"
                ]
            rows[name] = row | {"note": " ".join(notes)}

    middle = ["se", "difference", "difference_se", "p_loo", "pareto_k"]
    columns = [score, *(["difference"] if has_records else middle), "aic", "note"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="family"), columns)
    table = table.sort_values(score, ascending=False, kind="stable")
    if table[score].isna().all():
        raise InputError(f"No family could be ranked. {table.index[0]}: {table['note'].iloc[0]}")
    table["difference"] = table[score].iloc[0] - table[score]
    if not has_records:
        best = pointwise[table.index[0]]
        table["difference_se"] = pd.Series({n: _se(best - p, counts) for n, p in pointwise.items()})
    table.attrs["verdict"] = _verdict(table, has_records) + _caution(table)
    for name, note in table["note"].items():
        if note:
            warn(f"{name}: {note}")
    return table


def _se(values: np.ndarray, counts: np.ndarray) -> float:
    """Return the standard error of a sum over units."""
    return float(np.sqrt(counts @ (values - np.average(values, weights=counts)) ** 2))


def _leave_one_out(fit: PosteriorResult) -> tuple[dict[str, Any], np.ndarray]:
    """Return the table's row for this fit, and the elpd of one unit of each row of the data.

    The units of a row are identical, so leaving out one of them serves for all.
    """
    life = fit.flat_draws()
    rows = fit.model_data.rows
    parts = []
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        logs = log_likelihood_by_row(life, fit.model_data.model_rows.take(block)).T
        log_weights, k = arviz_bridge.smoothed_weights(-logs)
        in_sample = logsumexp(logs, axis=1) - np.log(logs.shape[1])
        parts.append([logsumexp(log_weights + logs, axis=1), in_sample, k])
    elpd, in_sample, k = np.concatenate(parts, axis=1)
    notes = []
    can_refit = fit.solution.geometry is not None
    for index in _rows_that_limit(fit) if can_refit else ():
        try:
            elpd[index] = _refitted(fit, index)
            k[index] = 0
        except InputError as error:
            notes.append(
                f"{_UNTRUSTED}, and is probably too high: one unit bounds an end of the support "
                f"({outcome(rows.take(index))}), and the fit without it fails. {error}"
            )
    row = {"elpd_loo": rows.count @ elpd, "se": _se(elpd, rows.count), "pareto_k": k.max()}
    row["p_loo"] = rows.count @ (in_sample - elpd)
    outliers = int(rows.count @ (k > PARETO_LIMIT))
    if outliers:
        notes.append(
            f"Pareto k exceeds {PARETO_LIMIT} for {counted(outliers, 'unit')}, "
            "so its score is unreliable, and probably too high."
        )
    return row | {"note": notes}, elpd


def _rows_that_limit(fit: PosteriorResult) -> set[int]:
    """Return the rows whose single unit bounds an end of the support. PSIS fails for these."""
    rows = fit.model_data.rows
    found = set()
    for node, is_start in free_ends(fit.density):
        own = fit.model_data.rows_explained_by(node)
        ages = own.upper if is_start else -own.lower
        if rows.count @ (ages == ages.min()) == 1:
            found.add(int(np.argmin(ages)))
    return found


def _without_unit(fit: PosteriorResult, index: int) -> Sample:
    """Return the sample less one unit of a model's row, with that row's mode and covariates."""
    listed = fit.model_data.as_listed(fit.sample)
    is_match = listed.model_rows.like(fit.model_data.model_rows.take(index))
    is_match &= listed.rows.count > 0
    counts = listed.rows.count.copy()
    counts[np.flatnonzero(is_match)[0]] -= 1
    fewer = replace(listed.rows, count=counts)
    return replace(fit.sample, rows=merged(fewer), listed=fewer)


def _refitted(fit: PosteriorResult, index: int) -> float:
    """Return the log predictive density of a row's one unit, by fitting the others alone.

    Raises an `InputError` if that fit cannot be made, as when its posterior is improper.
    """
    assert fit.specification is not None
    data = fit.model_data
    priors = {name: p for name, p in fit.priors.items() if name not in fit.specification.defaults}
    model = specify(_without_unit(fit, index), fit.family, priors, fit.fixed, **data.arguments)
    require_proper(model.density)
    if model.density.dimension <= MOST_PARAMETERS:
        whole = specify(
            fit.sample, fit.family, model.priors, fit.fixed, **data.arguments, saved=True
        )
        return _log_evidence(whole.density) - _log_evidence(model.density)
    # The left-out unit may lie where a sampler has no draws. The importance sample reaches farther
    # into the tails.
    geometry = PosteriorGeometry.of(model.density)
    require_proper(model.density, geometry.peak)
    row = data.model_rows.take([index])
    logs = log_likelihood_by_row(geometry.life, row)[:, 0] + geometry.importance_sample.log_weights
    score = float(logsumexp(logs))
    if np.isnan(score):
        raise InputError("Its prediction of that unit cannot be computed.")
    return max(score, _LEAST_LOG - float(np.log(row.rows.last_seen[0])))


def _log_evidence(density: LogPosterior) -> float:
    peak = highest(climb(density))
    require_proper(density, peak)
    quadrature = Quadrature(density, peak)
    if not quadrature.error < _MOST_ERROR:
        raise InputError("The quadrature of the marginal likelihood has not converged.")
    return float(quadrature.nodes.grid.log_total)


def _evidence(fit: PosteriorResult) -> tuple[dict[str, Any], np.ndarray]:
    density = fit.density
    if not all(prior_density.proper for prior_density in density.prior_densities.values()):
        raise InputError(
            "The marginal likelihood needs proper priors. Replace each improper prior with a "
            "proper one."
        )
    # The grid may cover one labelling of the components or several, which changes the integral.
    if hides_components(density.family):
        raise InputError(
            "Record values are too few for the marginal likelihood of a life with several parts to "
            "be computed reliably. Compare single families instead."
        )
    return {"log_evidence": _log_evidence(density)}, np.empty(0)


def _verdict(table: "pd.DataFrame", has_records: bool) -> str:
    best = table.index[0]
    others = table.iloc[1:].dropna(subset="difference")
    if has_records:
        close = others.index[others["difference"] < np.log(10)]
        opening = (
            "Records depend on each other, so leave-one-out cross-validation is not possible. The "
            f"ranking is by marginal likelihood, which depends more on the priors. {best} comes "
            "first"
        )
    else:
        close = others.index[others["difference"] < 2 * np.fmax(others["difference_se"], 1)]
        opening = f"{best} predicts best"
    if len(close):
        return f"{opening}, but the data cannot distinguish it from {', '.join(close)}."
    return f"{opening}, clearly ahead of the rest." if len(others) else f"{opening}."


def _caution(table: "pd.DataFrame") -> str:
    """Return a sentence for the verdict on the scores that cannot be trusted, if there are any."""
    doubtful = [str(name) for name, note in table["note"].items() if _UNTRUSTED in note]
    if not doubtful:
        return ""
    return f" The score of {', '.join(doubtful)} cannot be trusted; see its note."
