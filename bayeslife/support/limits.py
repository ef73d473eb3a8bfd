"""The greatest sizes that a user can give. The page docs/limits.md lists the same ones.

Each lies well above real use. Beyond it the work would exhaust the memory or never end, so the
size is checked before that work starts.
"""

import itertools
from collections.abc import Iterable, Sized
from typing import Any, NamedTuple

from bayeslife.errors import InputError


class Limit(NamedTuple):
    """There may be at `most` so many of `what`. The `remedy` says what to do instead."""

    most: int
    what: str
    remedy: str

    def check(self, size: float) -> None:
        if size > self.most:
            raise InputError(
                f"There are too many {self.what}: at most {self.most:,} are allowed. {self.remedy}"
            )

    def take(self, items: Iterable[Any]) -> list[Any]:
        """Return the items as a list, without reading an endless iterator beyond the limit."""
        if isinstance(items, Sized):
            self.check(length(items))
        taken = list(itertools.islice(items, self.most + 1))
        self.check(len(taken))
        return taken


def length(items: Sized) -> float:
    """Return `len`, which a range can exceed."""
    try:
        return len(items)
    except OverflowError:
        return float("inf")


_SHORTER = "Give a shorter list, or make several calls."
_GROUPED = "Give equal rows once, with their count."

# Data
ROWS = Limit(100_000_000, "rows in a sample", _GROUPED)
LAZY_VALUES = Limit(10_000_000, "values in a range or a generator", "Give a NumPy array instead.")
UNITS = Limit(2**53, "units in all", "Check the counts.")  # floats count exactly up to here
REMOVALS = Limit(10_000_000, "values in a scheme of removals", "Check the repeats.")
REMOVAL_DEPTH = Limit(20, "nested brackets in a scheme of removals", "Use fewer brackets.")
TESTS = Limit(100_000, "tests to combine", "Put the units in one table, with a column of tests.")
STEPS = Limit(10_000, "changes of stress", "Describe the profile with fewer, longer steps.")
STEP_VALUES = Limit(
    100_000_000, "values in a stress profile (steps x rows x columns)", "Use fewer, longer steps."
)

# Lists and text
ITEMS = Limit(100_000, "items in a list", _SHORTER)
SPELLING = Limit(1_100, "characters in a prior, loss, quantity or requirement", "Shorten it.")
MODEL_TEXT = Limit(2_000, "characters in a family or a covariate", "Use shorter names.")
PLAN_TEXT = Limit(10_000_000, "characters in a plan or its removals", "Write repeats as in 0*6.")
TOML_TEXT = Limit(20_000_000, "characters in a TOML file", "Check that it is the right file.")
NINES = Limit(15, "leading nines in a probability", "Give one that is farther from 1.")

# Models
COEFFICIENTS = Limit(50, "coefficients", "Leave some covariates out, or use random() for batches.")
BATCHES = Limit(20_000, "random batches", "Merge small batches, or fit a random sample of them.")
MODES = Limit(30, "failure modes", "Merge the rare modes into one.")
PARTS = Limit(4, "families in a combined life", "Use fewer. Data can seldom separate even three.")
FORMULA_TEXT = Limit(1_000, "characters in a formula", "Simplify it, or subclass Family.")
FORMULA_DEPTH = Limit(40, "levels of nesting in a formula", "Simplify it, or subclass Family.")
FORMULA_PARAMETERS = Limit(8, "parameters in a formula", "Write the known ones as numbers.")

# Sampling
CHAINS = Limit(1_000, "chains", "Take more draws in each chain instead.")
TUNING = Limit(10_000_000, "tuning steps", "A few thousand are nearly always enough.")
DRAWS = Limit(10_000_000, "draws in all the chains together", "Take fewer draws.")
SAMPLED_VALUES = Limit(
    200_000_000,
    "sampled values (steps x chains x parameters and batches)",
    "Lower `draws`, `tune` or `chains`.",
)

# Questions to a fit
ESTIMATES = Limit(100_000, "estimates (quantities x losses)", _SHORTER)
CURVE_TIMES = Limit(1_000_000, "times on a curve", _SHORTER)
HORIZONS = Limit(100_000, "horizons or periods", "Use fewer, longer periods.")
SHIPMENTS = Limit(100_000, "shipments of new units", "Merge those that are close in time.")
FORECAST_WORK = Limit(
    100_000_000,
    "values in a forecast (horizons x groups of units)",
    "Use fewer periods, or round the ages.",
)
STAGES = Limit(10_000_000, "stages in a test with removals", "Predict a remaining_life instead.")
SYSTEM = Limit(1_000_000, "strengths in a system", "Model a part of the system.")
REPLICATES = Limit(1_000_000, "replicates", "A few thousand are enough for a check.")
CHECKED_FAILURES = Limit(
    2_000_000, "failures in a predictive check", "Check a random part of the data."
)
REPLICATED_FAILURES = Limit(
    10_000_000_000, "replicated failures (replicates x failures)", "Take fewer replicates."
)
POINTWISE = Limit(
    20_000_000,
    "log-likelihood values for ArviZ (draws x units)",
    "Take fewer draws, or use fit.check().",
)

# Plans
SIMULATED_FAILURES = Limit(10_000_000, "failures in a simulated test", "Plan a smaller test.")
DEMONSTRATED_UNITS = Limit(
    10**15, "units in a demonstration", "Test for longer, or ask for a lower reliability."
)
ALLOWED_FAILURES = Limit(10**12, "failures in a demonstration", "Most tests allow none, or a few.")
SIZED_UNITS = Limit(100_000, "units for a wanted precision", "Ask for a wider interval.")
REMOVAL_UNITS = Limit(1_000, "units in a search for removals", "Plan a smaller test, and scale it.")

# Studies
_SMALLER = "Divide the study into several smaller ones."
COMBINATIONS = Limit(10_000, "combinations of values or priors", _SMALLER)
CELLS = Limit(10_000, "cases in a study (true values x plans)", _SMALLER)
REPLICATIONS = Limit(100_000_000, "replications", "10,000 give an MSE to within a few percent.")
FITS = Limit(1_000_000_000, "fits (true values x plans x priors x replications)", _SMALLER)
CHUNKS = Limit(10_000_000, "chunks of work", "Take fewer replications.")
TABLE_ROWS = Limit(1_000_000, "rows in a study's table", _SMALLER)
STUDY_DRAWS = Limit(1_000_000, "draws in a study", "A thousand are usually enough.")
WORKERS = Limit(1_024, "workers", "For more, use a Dask cluster.")
PANELS = Limit(200, "panels in a study's plot", "Plot some rows of the table at a time.")
