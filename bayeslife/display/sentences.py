"""A fit's data, model and method in words."""

from bayeslife.data.sample import Sample
from bayeslife.model.combination import own_variables
from bayeslife.model.priors import Between
from bayeslife.results.advice import left_to_defaults
from bayeslife.results.analysis import Analysis
from bayeslife.results.likeliest import Likeliest
from bayeslife.results.setting import Setting
from bayeslife.support import text
from bayeslife.support.blocks import Note
from bayeslife.support.notation import spell


def on_data(sample: Sample) -> Note:
    title = ", ".join(filter(None, [sample.name, sample.unit and f"times in {sample.unit}"]))
    return Note("Data", [title, str(sample), *sample.notes])


def on_family(setting: Setting) -> list[str]:
    held = "".join(f", {name} fixed at {spell(value)}" for name, value in setting.fixed.items())
    found, covariates = [f"{setting.family}{held}"], setting.regression.covariates
    regression, random = setting.regression, setting.regression.random
    if regression.modes:
        counts, causes = regression.rows.count * ~regression.rows.running, regression.causes
        tally = [f"{counts @ (causes == mode):,.0f} {mode}" for mode in regression.modes]
        tally += [f"{masked:,.0f} masked"] if (masked := counts @ (causes == "")) else []
        found.append(f"failures by {regression.mode_column}: {', '.join(tally)}")
    if (specification := getattr(setting, "specification", None)) and specification.density.alike:
        found.append("parts that are alike are numbered by their medians")
    if terms := ", ".join(n for n in regression.terms if not (random and n == random.spread)):
        found.append(f"log time scale = intercept + a coefficient times each of {terms}")
    if random:
        found.append(
            f"each {random.column}, of {len(random.groups):,}, adds a normal effect to log life"
        )
    if regression.steps:
        found.append(f"the stress changes in {len(regression.steps)} steps, by cumulative exposure")
    if any(covariate.function == "arrhenius" for covariate in covariates):
        found.append("arrhenius() takes degrees Celsius")
    grouped = [c for c in covariates if c.groups and not c.is_random]
    return found + [f"{c.column} is relative to {c.groups[0]}" for c in grouped]


def on_priors(fit: Analysis) -> list[str]:
    specification, survey = fit.specification, fit.solution.survey
    if specification is None:
        return ["the priors are those of your own PyMC model"]
    lines, deciding = [], left_to_defaults(specification, survey)
    for name, prior in fit.priors.items():
        remark = ""
        if name in specification.defaults:
            remark = ", the default" + (" (a 99% range)" if isinstance(prior, Between) else "")
        if fit.regression and name not in (*fit.names, *own_variables(fit.family)):
            remark += ", at the failures' mean conditions"
        if name in deciding:
            remark += f", which decides much of what is said of {name}"
        if name in fit.fitted_rates:
            remark = f", with the fitted rate {fit.fitted_rates[name]:.6g}"
        lines.append(text.rounded(f"{name} ~ {prior}") + remark)
    return lines


def on_method(fit: Analysis) -> Note:
    run, d = fit.solution.posterior.describe(), fit.solution.diagnostics
    if d is None:
        return Note("Exact", [run])
    run += "" if fit.seed is None else f" by NUTS, seed {fit.seed}"
    figures = (
        f"R-hat {d.r_hat:.3f}, ESS {d.ess_bulk:,.0f} (bulk) and {d.ess_tail:,.0f} (tail), "
        f"{text.counted(d.divergences, 'divergence')}"
    )
    verdict = "Converged: the chains agree, and there are enough effective draws."
    if d.faults():
        verdict = "NOT converged: do not rely on these numbers."
    return Note("Sampler", [run, figures, verdict])


def on_maximum(fit: Likeliest) -> Note:
    figures = f"log-likelihood {fit.log_likelihood:.4f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    return Note("Method", ["maximum likelihood, with Wald intervals", figures])
