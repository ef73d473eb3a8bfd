"""A fit's data, model and method in words."""

from collections.abc import Sequence

from bayeslife.combined.combination import own_variables
from bayeslife.data.sample import Sample
from bayeslife.estimation.estimate import Estimate
from bayeslife.prediction.predictions import Prediction
from bayeslife.priors import Between, Normal
from bayeslife.results.base import ResultBase
from bayeslife.results.mle_result import MLEResult
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.results.prior_warnings import left_to_defaults
from bayeslife.support import text
from bayeslife.support.blocks import Note
from bayeslife.support.notation import spell, spell_percent


def on_data(sample: Sample) -> Note:
    title = ", ".join(filter(None, [sample.name, sample.unit and f"times in {sample.unit}"]))
    return Note("Data", [title, str(sample), *sample.notes])


def on_family(result: ResultBase) -> list[str]:
    held = "".join(f", {name} fixed at {spell(value)}" for name, value in result.fixed.items())
    lines = [f"{result.family}{held}", *result.model_data.describe_failures()]
    specification = result.specification if isinstance(result, PosteriorResult) else None
    if specification and specification.density.exchangeable:
        lines.append("parts that are alike are numbered by their medians")
    return lines + result.model_data.describe_effects()


def on_priors(fit: PosteriorResult) -> list[str]:
    specification = fit.specification
    geometry = fit.solution.geometry
    if specification is None:
        return ["the priors are those of your own PyMC model"]
    lines = []
    deciding = left_to_defaults(specification, geometry)
    for name, prior in fit.priors.items():
        remark = ""
        if name in specification.defaults:
            remark = ", the default" + (" (a 99% range)" if isinstance(prior, Between) else "")
        if (
            isinstance(prior, Normal)
            and specification.density.prior_densities[name].bounds.low == 0
        ):
            remark += ", truncated to positive values"
        if fit.model_data and name not in (*fit.names, *own_variables(fit.family)):
            remark += ", at the failures' mean conditions"
        if name in deciding:
            remark += f", which decides much of the estimate of {name}"
        if name in fit.fitted_rates:
            remark = f", with the fitted rate {fit.fitted_rates[name]:.6g}"
        lines.append(text.rounded(f"{name} ~ {prior}") + remark)
    return lines


def on_method(fit: PosteriorResult, unconverged: Sequence[str] = ()) -> Note:
    run = fit.solution.posterior.describe()
    d = fit.solution.diagnostics
    if d is None:
        return Note("Exact", [run])
    run += "" if fit.seed is None else f" by NUTS, seed {fit.seed}"
    figures = (
        f"R-hat {d.r_hat:.3f}, ESS {d.ess_bulk:,.0f} (bulk) and {d.ess_tail:,.0f} (tail), "
        f"{text.counted(d.divergences, 'divergence')}"
    )
    verdict = "Converged: the chains agree, and there are enough effective draws."
    if not fit.solution.has_converged(fit.warnings):
        verdict = "NOT converged: do not rely on these numbers."
    elif fit.solution.has_doubtful_components:
        verdict = "Converged for the reliability and the B-lives across the range of the data."
        verdict += f" Do not rely on {', '.join(unconverged)}." if unconverged else ""
    return Note("Sampler", [run, figures, verdict])


def on_maximum(fit: MLEResult) -> Note:
    figures = f"log-likelihood {fit.log_likelihood:.4f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    return Note("Method", ["maximum likelihood, with Wald intervals", figures])


def verdict_on(requirement: Estimate, prob: float) -> str:
    if requirement.status == "ok" and requirement.value >= prob:
        return "met"
    return "not met" if requirement.status == "ok" and requirement.value <= 1 - prob else "open"


def on_requirement(requirement: Estimate, prob: float) -> str:
    level = f"the {spell_percent(prob)} level"
    verdict = {
        "met": f"the requirement is met at {level}",
        "not met": f"the requirement is not met, at {level}",
        "open": f"the data neither show it nor rule it out at {level}",
    }[verdict_on(requirement, prob)]
    chance = text.chance(requirement.value)
    return f"{requirement.quantity[2:-1]} has the probability {chance}: {verdict}."


def on_prediction(name: str, prediction: Prediction) -> str:
    median, low, high = map(text.number, (prediction.median, prediction.low, prediction.high))
    level = spell_percent(prediction.prob)
    return f"{name}: median {median}; {low} to {high}, with {level} probability."


def on_stress_strength(estimate: Estimate, interval: tuple[float, float], prob: float) -> str:
    value, low, high = map(text.number, (estimate.value, *interval))
    how = "by maximum likelihood" if estimate.loss == "mle" else f"under {estimate.loss} loss"
    found = f"is {value} {how}" if estimate.status == "ok" else f"is {estimate.status}"
    return f"{estimate.quantity} {found}, with the {spell_percent(prob)} interval {low} to {high}."
