"""Which checks each layout has, and the reading that passes them."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from bayeslife.errors import InputError
from bayeslife.reading.options import Options
from bayeslife.reading.plausibility import columns, counts, repairs, returns, survivors
from bayeslife.reading.plausibility.findings import Action, Finding

_OF_ANY_UNITS = (columns.cycles_as_counts, columns.counts_left_out, repairs.identifiers_repeat)
_OF_FAILURES = (survivors.modes_without_status, *_OF_ANY_UNITS)
_OF_FLAGS = (survivors.flags_reversed, survivors.suspension_as_part, *_OF_ANY_UNITS)
_OF_LOTS = (counts.running_totals, counts.survivors_only_rise, counts.several_lots)

CHECKS: dict[str, tuple[Callable[[Any], Finding | None], ...]] = {
    "failures": (
        survivors.negative_times,
        survivors.ties_at_the_end,
        repairs.one_history,
        columns.counts_by_lot,
        *_OF_FAILURES,
    ),
    "negative-suspensions": _OF_ANY_UNITS,
    "flags": _OF_FLAGS,
    "late-entry": (columns.failures_at_entry, *_OF_FLAGS),
    "intervals": (columns.flag_of_exact_times, *_OF_ANY_UNITS),
    "dates": (survivors.returns_alone, survivors.ties_on_the_last_day, *_OF_FAILURES),
    "two-lists": (columns.flags_as_a_list,),
    "counts": (
        counts.lists_beside_a_time,
        counts.survivors_remain,
        *_OF_LOTS,
        counts.failures_only_rise,
        counts.survivors_at_every_time,
    ),
    "one-shot": (counts.running_totals, counts.sizes_fall, counts.sizes_stay_close),
    "read-outs": (*_OF_LOTS, counts.lot_size_stays),
    "life-table": (*_OF_LOTS, counts.lot_size_stays, counts.times_are_read_outs),
    "chart": (returns.zeros_to_come, returns.rows_only_rise, returns.zeros_after_warranty),
    "padded-chart": (returns.rows_only_rise, returns.zeros_after_warranty),
    "returns": (returns.rows_only_rise,),
}
_MOST_SWITCHES = 5


class HasLayout(Protocol):
    @property
    def layout(self) -> str | None: ...


SomeAttempt = TypeVar("SomeAttempt", bound=HasLayout)


@np.errstate(all="ignore")  # the checks see values such as inf, which are refused afterwards
def plausible(
    attempt_with: Callable[[Options], SomeAttempt], options: Options, notes: list[str]
) -> tuple[SomeAttempt, list[str]]:
    """Return the first attempt whose values point to no other reading, and its warnings."""
    for _ in range(_MOST_SWITCHES):
        attempt = attempt_with(options)
        findings: list[Finding] = []
        for check in CHECKS[attempt.layout] if attempt.layout else ():
            finding = check(attempt)
            if finding is None or _is_settled(finding, options):
                continue
            if any(_decide_alike(finding, earlier) for earlier in findings):
                continue
            findings.append(finding)
            if finding.action is Action.REFUSE:
                raise InputError(str(finding))
            if finding.action is Action.SWITCH:
                notes.append(finding.note)
                options = options.amended(finding.others[0].options)
                break
        else:
            notes += [finding.note for finding in findings if finding.action is Action.NOTE]
            return attempt, [str(finding) for finding in findings if finding.action is Action.WARN]
    raise InputError(str(findings[-1]))


def _decide_alike(finding: Finding, earlier: Finding) -> bool:
    """Tell whether a warning offers no reading that an earlier one did not."""
    offered = [choice.options.items() for choice in earlier.others]
    is_repeat = all(any(c.options.items() >= o for o in offered if o) for c in finding.others)
    return is_repeat and finding.action is Action.WARN and finding.present == earlier.present


def _is_settled(finding: Finding, options: Options) -> bool:
    """Tell whether an option has chosen already, whichever way."""
    deciding = finding.present.options.keys() - {"ignore"}
    return bool(deciding) and deciding <= options.given.keys()
