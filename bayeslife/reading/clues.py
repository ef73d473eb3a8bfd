"""What a header's separate words and a column's values suggest of its role."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayeslife.reading import flags
from bayeslife.reading.dates import holds_dates
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import UNITS, fold, role_of, word_set, words_in

_ROWS_JUDGED = 1000  # from each end of a long table

_TIME = re.compile(
    r"\w*times?|duration|exposure|life|mileage|odometer|ttf|"
    r"(kilo|mega|k|m)?(hour|hr|cycle|mile|rev|revolution|day|week|month|year|minute|second)s?"
)
# Beside a word of time, these still leave the unit's own age. 'Repair hours' would not.
_OF_A_LIFE = word_set(
    "operating, operation, operational, op, run, running, service, in, usage, use, used, total, "
    "cumulative, accumulated, elapsed, engine, flight, test, on, surv, survival, follow, followup, "
    "up, to, at, of, until, fail, failure, event"
)
_LIFETIME = re.compile(r"(s|surv|survival|fu|life|run|up|fail|failure|os|event|obs)?times?")
_COUNT = word_set("n, num, number, nobs, count, counts, qty, quantity, freq, frequency, total, wt")
_COUNTED = word_set(
    "of, units, events, items, parts, pieces, cases, obs, observations, samples, returned, returns"
)
_TALLIES = {
    "failure_count": r"fail(s|ed|ures?)|deaths|dead|event",
    "survivor_count": r"(right )?censor(ed)?|suspen(sions|ded)|survivors|running",
    "at_risk": r"(at )?risk",
    "tested": r"inspected|tested|on test|trials",
}
# Headers that name a unit or describe it. Missing one here costs a warning, never a misreading.
_DESCRIBES = re.compile(
    r"\b(id|serial|sn|s n|no|nr|index|code|name|unit|part|item|asset|patient|subject|specimen|"
    r"site|plant|line|lot|batch|group|machine|rig|station|position|cavity|supplier|vendor|operator|"
    r"litter|cluster|block|heat|wafer|spool|reel|"
    r"shift|model|version|design|material|location|region|country|customer|inst|cent(er|re)|"
    r"temp\w*|volt\w*|kv|current|amps|load|stress|strain|force|pressure|humidity|rh|speed|rpm|"
    r"torque|power|vibration|resistance|hardness|size|length|width|height|depth|thickness|"
    r"diameter|mass|weight|density|flow|rate|dose|age|sex|gender|race|treat\w*|trt|rx|arm|score|"
    r"level|grade|stage|cost|price|pct|percent)\b"
)


@dataclass(eq=False)
class Column:
    """One column of a table, as evidence of its role."""

    table: Table
    position: int
    decimal: str | None

    @property
    def header(self) -> str:
        return self.table.headers[self.position]

    @property
    def label(self) -> str:
        return self.table.label(self.position)

    @property
    def cells(self) -> pd.Series:
        return self.table.body[self.position]

    @cached_property
    def name(self) -> str:
        """The header without its unit."""
        return fold(self.header)[0]

    @cached_property
    def words(self) -> list[str]:
        return words_in(self.header)

    @cached_property
    def role(self) -> str | None:
        """The role that the whole header is known to stand for."""
        return role_of(self.header)

    @cached_property
    def keys(self) -> set[str]:
        return flags.keys_of(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        return holds_dates(self.cells)

    @cached_property
    def numbers(self) -> np.ndarray:
        """The values in the rows judged, with NaN for an empty cell; all NaN if they are text."""
        cells = self.cells
        if len(cells) > 2 * _ROWS_JUDGED:
            cells = cells.iloc[np.r_[:_ROWS_JUDGED, -_ROWS_JUDGED:0]]
        if cells.dtype.kind == "m":
            return cells.dt.total_seconds().to_numpy(float, na_value=np.nan)
        for decimal in (self.decimal, ".", ","):
            if (values := numbers_or_text(cells, decimal, self.table.separator)).dtype.kind == "f":
                return values
        return np.full(len(cells), np.nan)

    @cached_property
    def given(self) -> np.ndarray:
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def holds_ages(self) -> bool:
        """Whether the values could be ages: not negative, not flags and not calendar years."""
        values = self.given
        if not values.size or values.min() < 0 or np.isin(values, (0, 1)).all():
            return False
        return not ("year" in self.words and values.min() > 1900)

    @property
    def holds_whole_numbers(self) -> bool:
        values = self.given
        return bool(values.size and (values >= 0).all() and (values == np.floor(values)).all())

    @property
    def exceeds_one(self) -> bool:
        """Whether the values are whole numbers, and cannot be flags of 0 and 1."""
        return self.holds_whole_numbers and self.given.max() > 1

    @property
    def fills_every_row(self) -> bool:
        """Whether each row has a whole number, as in a column of counts."""
        return self.holds_whole_numbers and len(self.given) == len(self.numbers)

    @property
    def holds_counts(self) -> bool:
        """Whether the values could be numbers of units, and are not evidently something else."""
        values = self.given
        if not self.exceeds_one or np.isinf(values).any():
            return False
        low, high, distinct = values.min(), values.max(), len(np.unique(values))
        if len(values) < len(self.numbers) and (low >= 10 or {0, 1} <= set(values)):
            return False  # an empty cell stands for neither 0 nor 1 here, but for 'not measured'
        is_serial = low >= 1000 and distinct == len(values) and high < 10 * low
        is_measured = low >= 10 and high <= 4 * low and len(values) >= 12
        is_setting = low >= 10 and 1 < distinct <= min(6, len(values) / 3)
        return not (is_serial or is_measured or is_setting)

    def counts_up(self, least: int = 4) -> bool:
        """Tell whether the values run 1, 2, 3, ..., as row numbers do."""
        start = self.numbers[:_ROWS_JUDGED]
        return len(start) >= least and start[0] in (0, 1) and bool((np.diff(start) == 1).all())

    @property
    def is_index(self) -> bool:
        is_named_so = re.fullmatch("(unnamed 0|index|id|row|no)?", self.name)
        return bool(is_named_so) and self.counts_up(least=2) and self.table.body.shape[1] > 1

    @property
    def holds_row_names(self) -> bool:
        """Whether this is the unnamed first column that R and pandas write."""
        is_unnamed = self.position == 0 and not self.header and any(self.table.headers)
        return is_unnamed and self.holds_whole_numbers and self.cells.is_unique

    @property
    def describes_the_unit(self) -> bool:
        """Whether the header names an identifier, a place or a measurement."""
        unit = fold(self.header)[1]
        is_measured = bool(unit) and not self.mentions_time and unit not in ("n", "#")
        return is_measured or bool(_DESCRIBES.search(" ".join(self.words)))

    @property
    def mentions_time(self) -> bool:
        is_rate = bool({"per", "rate"} & set(self.words)) or "/" in self.header
        return not is_rate and any(map(_is_time_word, self._long_words))

    @property
    def _long_words(self) -> list[str]:
        # The 's' of 'S/N' and the 'min' of 'temp min' are no units.
        return [word for word in self.words if word not in ("s", "min")]

    @property
    def names_a_life(self) -> bool:
        """Whether the header is made of words for an age in use, as 'operating hours' is."""
        others = [word for word in self.words if word not in _OF_A_LIFE]
        is_plain = all(
            _LIFETIME.fullmatch(w) or (_is_time_word(w) and "time" not in w) for w in others
        )
        return bool(others) and is_plain and self.holds_ages

    @property
    def mentions_a_count(self) -> bool:
        return bool(self.words) and (self.words[0] in _COUNT or self.words[-1] in ("count", "qty"))

    @property
    def names_a_count(self) -> bool:
        """Whether the header is made of words for a number of units, as 'n_units' is."""
        return self.mentions_a_count and set(self.words) <= _COUNT | _COUNTED

    @property
    def tally(self) -> str | None:
        """What the column counts, if its header says: failures, survivors, at risk or tested."""
        counting = r"(n|no|num|number|qty|quantity|count|total|units)( of)?( units)? "
        for role, what in _TALLIES.items():
            needs_count_word = role.endswith("_count")
            pattern = f"({counting}){'' if needs_count_word else '?'}({what})"
            if (
                re.fullmatch(pattern, self.name)
                and self.name != "risk"
                and self.holds_whole_numbers
            ):
                return role
        return None


def _is_time_word(word: str) -> bool:
    return word in UNITS or bool(_TIME.fullmatch(word))
