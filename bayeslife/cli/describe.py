"""What the command line says of a fit, as lines of text and as JSON."""

from contextlib import nullcontext
from dataclasses import asdict
from typing import Any, NamedTuple

from bayeslife.cli.inputs import Wanted
from bayeslife.data.sample import Sample
from bayeslife.decisions.estimate import Estimate, check_pair
from bayeslife.decisions.losses import Loss, as_loss
from bayeslife.errors import silence
from bayeslife.model.quantities import Quantity
from bayeslife.results import verification
from bayeslife.results.base import Result
from bayeslife.results.fit import Fit
from bayeslife.results.mle import MLE
from bayeslife.support.notation import as_probability

Description = tuple[list[str], dict[str, Any]]


class Request(NamedTuple):
    """What to estimate, under which losses, and which intervals to show."""

    quantities: list[Quantity]
    losses: list[Loss]
    shown: list[str]
    prob: float
    names_a_loss: bool
    as_json: bool

    @classmethod
    def of(cls, wanted: Wanted, model: Result) -> "Request":
        """Check the request against a model, which need not have been fitted yet."""
        quantities = [model._quantity(name) for name in wanted.quantities or model.parameters]
        losses = [as_loss(name) for name in wanted.losses or ["squared"]]
        for quantity in quantities:
            for loss in losses:
                check_pair(quantity, loss, model.family)
        shown = wanted.quantities or model._shown
        prob = as_probability(wanted.prob, "--prob")
        return cls(quantities, losses, shown, prob, bool(wanted.losses), wanted.as_json)


def sample_content(sample: Sample) -> dict[str, Any]:
    plain = {name: getattr(sample, name) for name in ("name", "units", "failures", "unit", "notes")}
    return plain | {"scheme": sample.scheme.name}


def _content(
    fit: Fit | MLE, request: Request, intervals: list[dict[str, Any]], estimates: list[Estimate]
) -> dict[str, Any]:
    return {
        "sample": sample_content(fit.sample),
        "family": fit.family.name,
        "fixed": fit.fixed,
        "covariates": fit.covariates,
        "conditions": fit.conditions,
        "notes": fit.notes,
        "prob": request.prob,
        "intervals": intervals,
        "estimates": [asdict(estimate) for estimate in estimates],
    }


def describe_fit(fit: Fit, request: Request, verify: bool = False) -> Description:
    intervals = fit._intervals(request.shown, request.prob)
    # Without --loss, posterior means appear only in rows that carry their own status.
    quiet = nullcontext if request.names_a_loss else silence
    with quiet():
        needed = request.names_a_loss or request.as_json
        estimates = fit._estimates(request.quantities, request.losses) if needed else []
    lines, diagnostics = fit._lines(intervals, request.prob, estimates), fit.diagnostics
    if request.as_json:
        intervals = [row | fit._interval_errors(row["quantity"], request.prob) for row in intervals]
    content = _content(fit, request, intervals, estimates) | {
        "method": fit.method,
        "route": fit.route,
        "seed": fit.seed,
        "priors": {name: str(prior) for name, prior in fit.priors.items()},
        "fitted_rates": fit.fitted_rates,
        "diagnostics": diagnostics
        and diagnostics._asdict() | {"converged": not diagnostics.faults()},
    }
    if verify:
        fits = fit._sampled_and_exact()
        with quiet():
            both = [each._estimates(request.quantities, request.losses) for each in fits]
        checks, verdict = verification.compare(*both)
        lines += verification.lines(checks, verdict)
        content |= {"verify": [asdict(check) for check in checks], "verdict": verdict}
    return lines, content


def describe_mle(fit: MLE, request: Request) -> Description:
    intervals = fit._intervals(request.shown, request.prob)
    estimates = [fit.estimate(quantity) for quantity in request.quantities]
    figures = {name: getattr(fit, name) for name in ("params", "log_likelihood", "aic", "bic")}
    content = _content(fit, request, intervals, estimates) | {"method": "mle"} | figures
    return fit._lines(intervals, request.prob), content
