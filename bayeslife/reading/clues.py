"""What a header's separate words and a column's values suggest of its role."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayeslife.reading import flags, header_words
from bayeslife.reading.cells import is_data, plain
from bayeslife.reading.dates import holds_dates
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.table import Table
from bayeslife.reading.units import plain_words
from bayeslife.reading.vocabulary import (
    MEASURES,
    RUNNING_TOTAL,
    UNITS,
    fold,
    identifies_a_system,
    role_of,
    says_running_total,
    words_in,
)

_ROWS_JUDGED = 1000  # from each end of a long table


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

    @property
    def reference(self) -> str:
        """What an option must say to name this column and no other."""
        folded = [words_in(header) for header in self.table.headers]
        return self.label if folded.count(self.words) == 1 else str(self.position + 1)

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
        role = role_of(self.header)
        if role in header_words.LISTS and fold(self.header)[1].lower() in UNITS and self.holds_ages:
            return header_words.LISTS[role]
        return role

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
        return self._as_numbers(cells)

    @cached_property
    def all_numbers(self) -> np.ndarray:
        """The same for every row."""
        return (
            self.numbers if len(self.numbers) == len(self.cells) else self._as_numbers(self.cells)
        )

    def _as_numbers(self, cells: pd.Series) -> np.ndarray:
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
        if not self.exceeds_one or np.isinf(values).any() or self.cells.dtype.kind == "m":
            return False
        low, high, distinct = values.min(), values.max(), len(np.unique(values))
        if len(values) < len(self.numbers) and (low >= 10 or {0, 1} <= set(values)):
            return False  # an empty cell stands for neither 0 nor 1 here, but for 'not measured'
        is_serial = low >= 1000 and distinct == len(values) and high / 10 < low
        is_measured = low >= 10 and high / 4 <= low and len(values) >= 12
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
    def is_measured(self) -> bool:
        """Whether the header has a unit of anything but time, as 'Celsius' and 'Load (kN)' have."""
        has_sign = "\u00b0" in self.header or "%" in self.header
        return not self.mentions_time and (has_sign or bool(MEASURES.intersection(self.words)))

    @property
    def describes_the_unit(self) -> bool:
        """Whether the header names an identifier, a place or a measurement."""
        unit = fold(self.header)[1]
        if self.is_measured or (unit and not self.mentions_time and unit not in ("n", "#")):
            return True
        if self.mentions_a_count and self.words[0] in ("no", "nr", "count"):  # unlike 'Lamp no.'
            return False
        return bool(header_words.DESCRIBES.search(" ".join(self.words)))

    @property
    def mentions_time(self) -> bool:
        is_rate = bool({"per", "rate"} & set(self.words)) or "/" in self.header
        if is_rate or header_words.NO_AGE.intersection(self.words):
            return False
        return any(map(_is_time_word, self._long_words))

    @property
    def _long_words(self) -> list[str]:
        # The 's' of 'S/N' and the 'min' of 'temp min' are no units.
        return [word for word in self.words if word not in ("s", "min")]

    @property
    def names_a_life(self) -> bool:
        """Whether the header is made of words for an age in use, as 'operating hours' is."""
        others = [word for word in plain_words(self.header) if word not in header_words.OF_A_LIFE]
        if self.words in (["nf"], ["n", "f"]):  # the cycles to failure of a fatigue test
            return self.holds_ages
        is_plain = all(
            header_words.LIFETIME.fullmatch(w) or (_is_time_word(w) and "time" not in w)
            for w in others
        )
        return bool(others) and is_plain and (self.holds_ages or self._has_faulty_ages)

    @property
    def _has_faulty_ages(self) -> bool:
        """Whether most values are numbers. One bad cell must not hide its whole column."""
        if self.given.size or self.holds_dates:
            return self.has_both_signs
        return bool(self.cells.iloc[:_ROWS_JUDGED].map(is_data).mean() >= 0.5)

    @property
    def has_both_signs(self) -> bool:
        """Whether the values could be ages with some minus signs, as slips or for survivors."""
        return bool(self.given.size and self.given.min() < 0 and self.given.max() > 1)

    @property
    def mentions_a_count(self) -> bool:
        words = self.words
        if not words or self.mentions_time or self.is_measured:
            return False
        if words[0] in ("no", "nr") or self.header.startswith("#"):  # alone, it numbers the rows
            return words[-1].endswith("s")
        return words[0] in header_words.COUNT or words[-1] in ("count", "qty")

    @property
    def names_a_count(self) -> bool:
        """Whether the header is made of words for a number of units, as 'n_units' is."""
        return (
            self.mentions_a_count and set(self.words) <= header_words.COUNT | header_words.COUNTED
        )

    @property
    def is_vague(self) -> bool:
        """Whether the header names something else as often as it names the life."""
        return self.name in ("age", "value", "values")

    @property
    def names_a_running_total(self) -> bool:
        return says_running_total(self.header)

    @property
    def is_rank(self) -> bool:
        """Whether the column only numbers the failures, as a running total that rises by one."""
        return self.names_a_running_total and self.counts_up(least=3) and self.numbers[0] == 1

    @property
    def names_modes(self) -> bool:
        is_a_number = self.mentions_a_count or self.mentions_time or self.is_measured
        is_a_place = bool(re.search("fracture (location|site|origin)", self.name))
        return (
            is_a_place or bool(header_words.OF_MODES.intersection(self.words))
        ) and not is_a_number

    @property
    def flag_by_words(self) -> str | None:
        """'status' if a yes in this column is a failure, and 'censored' if it is a survivor."""
        words = [
            word for word in self.words if word not in header_words.FILLERS and not word.isdigit()
        ]
        if self.words[:1] in (["no"], ["n"]) or not flags.could_be_flags(self.keys):
            return None
        return next(
            (r for r, what in header_words.FLAGS.items() if re.fullmatch(what, " ".join(words))),
            None,
        )

    @property
    def date_by_words(self) -> str | None:
        """'start_date' or 'end_date', for headers such as 'Date in-service'."""
        name = " ".join(word for word in self.words if word not in ("date", "of", "on"))
        found = next(
            (role for role, what in header_words.DATES.items() if re.fullmatch(what, name)), None
        )
        return found if found and self.holds_dates else None

    @property
    def labels_periods(self) -> bool:
        """Whether each row has text of its own such as '0-100', '168h' or 'Jan'."""
        labels = [plain(cell).lower() for cell in self.cells.iloc[:_ROWS_JUDGED]]
        if self.given.size or len(set(labels)) < len(labels):
            return False
        has_ranges = (
            sum(bool(header_words.RANGE.search(label)) for label in labels) > len(labels) / 2
        )
        is_named_so = self.mentions_time or bool(header_words.OF_PERIODS.intersection(self.words))
        return is_named_so or (has_ranges and not identifies_a_system(self.header))

    @property
    def numbers_the_rows(self) -> bool:
        """Whether the values run 1, 2, 3, ..., by more than chance."""
        if self.mentions_a_count or self.tally:
            return self.is_rank
        is_named_so = bool(self.words) and self.words[-1] in ("no", "number", "rank", "order")
        return self.is_rank or self.counts_up(least=3 if is_named_so else 5)

    @property
    def may_name_a_life(self) -> bool:
        """Whether the header speaks of time or use, as 'Time on wing' and 'Drops to failure' do."""
        is_usage = self.mentions_time or bool(header_words.USAGE.search(" ".join(self.words)))
        return is_usage and self.holds_ages

    @property
    def names_units(self) -> bool:
        """Whether the header is a plural such as 'Samples', which may or may not count them."""
        return self.name in ("sample size", *(header_words.COUNTED - {"of", "in", "service"}))

    @property
    def tally(self) -> str | None:
        """What the column counts, if its header says: failures, survivors, at risk or tested."""
        if self.name == "risk" or self.is_measured or not self.holds_whole_numbers or self.is_rank:
            return None
        name = self.name
        if self.names_a_running_total:
            name = "total " + " ".join(RUNNING_TOTAL.sub("", " ".join(self.words)).split())
        for role, what in header_words.TALLIES.items():
            needs_count_word = role.endswith("_count") and name not in (
                "fails",
                "rejects",
                "runouts",
            )
            if re.fullmatch(
                f"({header_words.COUNTING}){'' if needs_count_word else '?'}({what})", name
            ):
                return role
        return None


def _is_time_word(word: str) -> bool:
    return word in UNITS or bool(header_words.TIME.fullmatch(word))
