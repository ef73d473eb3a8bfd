"""Gather what is said of a fit, as data. The terminal, JSON, notebooks and the report render it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayeslife.display import sentences
from bayeslife.display.questions import Question, Reply
from bayeslife.errors import recording, silence, warn
from bayeslife.estimation.estimate import Estimate, check_pair
from bayeslife.estimation.losses import Approximated, LossLike, as_loss
from bayeslife.model.quantities import QuantityLike
from bayeslife.prediction.forecasts import Forecast, forecast, forecast_by_mode
from bayeslife.results import verification
from bayeslife.results.base import ResultBase
from bayeslife.results.mle_result import MLEResult
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.blocks import Note
from bayeslife.support.notation import as_probability


class Request(NamedTuple):
    """What to show. Without `losses`, that is medians and intervals.

    A `complete` answer, as for JSON, has posterior means and the intervals' errors too.
    """

    quantities: Sequence[QuantityLike] = ()
    losses: Sequence[LossLike] = ()
    prob: float = 0.95
    horizon: float | None = None
    complete: bool = False
    verify: bool = False
    questions: Sequence[Question] = ()

    def check(self, result: ResultBase) -> None:
        """Refuse a faulty request, for which the model need not have been fitted yet."""
        for quantity in result.quantities(self.quantities or None):
            for loss in self.losses:
                check_pair(quantity, as_loss(loss), result.family)
        as_probability(self.prob, "--prob")
        for question in self.questions:
            question.check(result)


@dataclass
class Answer:
    """All that is said in reply to a `Request`.

    `facts` holds the figures of the method, by their keys in JSON. `warnings` concern the fit as a
    whole, and `all_warnings` include those that arose while this request was answered.
    """

    result: ResultBase
    prob: float
    intervals: dict[str, dict[str, float]]
    estimates: list[Estimate]
    method: Note
    facts: dict[str, Any]
    replies: list[Reply]
    priors: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    all_warnings: tuple[str, ...] = ()
    verified: verification.Verified | None = None
    forecast: Forecast | None = None
    by_mode: list[Forecast] = field(default_factory=list)


def gather(fit: PosteriorResult | MLEResult, request: Request) -> Answer:
    """Take a request to its answer. The command, the report and `print(fit)` all call this."""
    request.check(fit)
    with recording(issuing=True) as arisen:
        answer = _answer(fit, request)
    answer.all_warnings = tuple(dict.fromkeys([*arisen, *answer.warnings]))
    return answer


def _answer(fit: PosteriorResult | MLEResult, request: Request) -> Answer:
    usual = [] if fit.lacks_conditions else ["B10", "median_life", "mean_life", *fit.shares]
    shown = dict.fromkeys(fit.quantities([*fit.parameters, *(request.quantities or usual)]))
    quantities = fit.quantities(request.quantities or None)
    prob = request.prob
    replies = [question.reply(fit, request.losses, prob) for question in request.questions]
    if isinstance(fit, MLEResult):
        intervals = {str(quantity): fit.summary(quantity, prob) for quantity in shown}
        estimates = [fit.estimate(quantity) for quantity in quantities if request.complete]
        facts = {name: getattr(fit, name) for name in ("params", "log_likelihood", "aic", "bic")}
        facts["method"] = "mle"
        answer = Answer(fit, prob, intervals, estimates, sentences.on_maximum(fit), facts, replies)
        answer.warnings = tuple(fit.on_open(list(shown)))
        return answer

    intervals = {str(q): fit.summary(q, prob, errors=request.complete) for q in shown}
    doubts = {quantity: fit.solution.doubt_about(quantity) for quantity in shown}
    unconverged = [str(quantity) for quantity, doubt in doubts.items() if doubt]
    for quantity in quantities if request.quantities else ():
        if doubts[quantity]:
            warn(doubts[quantity])
    diagnostics = fit.solution.diagnostics
    losses = request.losses or ["squared"]
    facts = {
        "method": fit.method,
        "route": fit.solution.posterior.route,
        "seed": fit.seed,
        "priors": {name: str(prior) for name, prior in fit.priors.items()},
        "fitted_rates": fit.fitted_rates,
        "diagnostics": diagnostics
        and {**diagnostics._asdict(), "converged": fit.solution.has_converged(fit.warnings)},
    }
    if unconverged:
        facts["unconverged"] = unconverged
    answer = Answer(fit, prob, intervals, [], sentences.on_method(fit, unconverged), facts, replies)
    left_open = fit.on_open(list(shown))
    answer.priors = sentences.on_priors(fit)
    answer.warnings = (*fit.warnings_in_force, *left_open)
    both = fit.sampled_and_exact if request.verify else ()
    # Posterior means that nobody asked for appear only in rows that carry their own status.
    with nullcontext() if request.losses else silence():
        if request.losses or request.complete:
            answer.estimates = fit.estimates(quantities, losses)
        plain = [loss for loss in losses if not isinstance(as_loss(loss), Approximated)]
        compared = [each.estimates(quantities, plain) for each in both]
    if compared:
        answer.verified = verification.compare(*compared)
    if request.horizon is not None:
        answer.forecast = forecast(fit, request.horizon, prob)
        answer.by_mode = forecast_by_mode(fit, request.horizon, prob)
    return answer
