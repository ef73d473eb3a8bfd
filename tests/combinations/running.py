"""Run generated cases against the reference, and count how they end.

    python -m tests.combinations.running FIRST COUNT [--method nuts] [--jobs 2] [--every-question]

An answer has agreed with the reference; or it differs, and was warned about; or it was refused with
a reason. Anything else is a fault, and then the exit status is 1.
"""

import argparse
import re
import sys
import traceback
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import bayeslife as bl
from tests.combinations import reference_fits
from tests.combinations.cases import draw_case, fit_of
from tests.combinations.models import define_formulas
from tests.combinations.questions import QUESTIONS, Trial

ENDINGS = ("fault", "refused", "warned", "agreed")  # a case ends as the worst of its answers
_ASKED = 5  # of the questions that suit a case
# Only a warning about the computation excuses a wrong number. One about weak data does not.
_EXCUSES = re.compile(
    "is unstable|is undefined|not finite|not converged|peaks|computed reliably|has no interval|"
    "accura|counts as 1|highest in the limit|cannot be trusted"
)


class Outcome(NamedTuple):
    case: str
    question: str
    ending: str
    detail: str = ""


def _attempt(function):
    """Return how a call ended, what was said, and its result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bl.FitWarning)
        try:
            result, ending, detail = function(), "agreed", ""
        except bl.InputError as error:
            result, ending, detail = None, "refused", str(error)
        except AssertionError as error:
            result, ending, detail = None, "differs", str(error)
        except Exception:
            result, ending, detail = None, "fault", traceback.format_exc(-3)
    said = (str(w.message) for w in caught if w.category is bl.FitWarning)
    return ending, detail, next(filter(_EXCUSES.search, said), ""), result


@np.errstate(all="ignore")
def run_case(seed, method=None, every_question=False):
    """Return the outcome of each question that the case of this seed asks."""
    define_formulas()
    case = draw_case(seed, method)
    ending, detail, excuse_of_fit, fit = _attempt(lambda: fit_of(case))
    if fit is None:
        return [Outcome(str(case), "fit", "refused" if ending == "refused" else "fault", detail)]
    if case.method == "mle":
        reference = reference_fits.at_estimate(case, fit.params)
    else:
        reference = reference_fits.posterior(case)

    suitable = [ask for ask, needs in QUESTIONS.items() if all(need(case) for need in needs)]
    chosen = case.rng.permutation(len(suitable))[: None if every_question else _ASKED]
    outcomes = []
    for place in chosen:
        ask, trial = (
            suitable[place],
            Trial(case, fit, reference, np.random.default_rng([seed, place])),
        )
        ending, detail, excuse, _ = _attempt(lambda ask=ask, trial=trial: ask(trial))
        if ending == "differs":
            excuse = excuse or excuse_of_fit
            ending, detail = "warned" if excuse else "fault", f"{detail}. {excuse}"
        outcomes.append(Outcome(str(case), ask.__name__, ending, detail))
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--method", choices=["nuts", "exact", "mle"])
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--every-question", action="store_true")
    parser.add_argument("--verbose", action="store_true", help="show warnings and refusals too")
    options = parser.parse_args()

    seeds = range(options.first, options.first + options.count)
    runs = (delayed(run_case)(seed, options.method, options.every_question) for seed in seeds)
    cases, answers = Counter(), Counter()
    for outcomes in Parallel(options.jobs, return_as="generator")(runs):
        answers.update(outcome.ending for outcome in outcomes)
        cases[min((outcome.ending for outcome in outcomes), key=ENDINGS.index)] += 1
        for case, question, ending, detail in outcomes:
            if ending == "fault" or (options.verbose and ending != "agreed"):
                print(f"{ending.upper()} {question} | {case} | {detail}", flush=True)
    for name, counts in (("Cases", cases), ("Answers", answers)):
        print(f"{name}: " + ", ".join(f"{counts[ending]} {ending}" for ending in ENDINGS[::-1]))
    return int(cases["fault"] > 0)


if __name__ == "__main__":
    # Worker processes can import this module's functions by its own name, but not from __main__.
    from tests.combinations import running

    sys.exit(running.main())
