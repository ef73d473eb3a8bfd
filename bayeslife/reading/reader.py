"""A table whose columns have their roles, and the numbers and flags in those columns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayeslife.data.columns import refuse_rows
from bayeslife.errors import InputError, quoted
from bayeslife.reading import dates, flags
from bayeslife.reading.clues import Column
from bayeslife.reading.numerals import Numbers, read_numbers
from bayeslife.reading.options import Options, named
from bayeslife.reading.roles import FLAG_ROLES, OPTION_OF, Roles
from bayeslife.reading.table import Table
from bayeslife.reading.units import is_unit, same_unit, unit_in

BESIDE = {"count", "entry", "cutoff", *FLAG_ROLES}
"""The roles that most layouts allow beside their own."""
_SURPYVAL = (("c", "x"), ("c", "xl"), ("censor code", "event time"))
_AGES = ("time", "lower", "upper", "entry", "cutoff")
_CONVENTIONS = {"failure_list": "status", "survivor_list": "censored"}


@dataclass(eq=False)
class Reader:
    """One attempt at reading a table. `leftovers` have no role, and are not ignored."""

    table: Table
    roles: Roles
    leftovers: list[Column]
    ignored: list[Column]
    options: Options
    notes: list[str] = field(default_factory=list)

    def name(self, role: str) -> str:
        return self.roles[role].label

    def column(self, role: str) -> pd.Series:
        return self.roles[role].cells

    @property
    def flag(self) -> Column | None:
        return next((self.roles[role] for role in FLAG_ROLES if role in self.roles), None)

    @property
    def lot(self) -> Column | None:
        """The column that an option names as the lots. It stays a leftover, for use in a model."""
        if self.options.lot is None:
            return None
        position = self.table.find(self.options.lot)
        for column in self.leftovers:
            if column.position == position:
                return column
        raise InputError(
            f"The column {quoted(self.table.label(position))} is given to {named('lot')}, but it "
            "has another role or is ignored. Name a column that only tells the lots apart."
        )

    def allow(self, *layout: str, beside: set[str] = BESIDE) -> None:
        if missing := [role for role in layout if role not in self.roles]:
            present = next(role for role in layout if role in self.roles)
            raise InputError(
                f"The column {quoted(self.name(present))} needs its partner; name it with "
                f"{named(OPTION_OF[missing[0]])}."
            )
        if others := [role for role in self.roles if role not in (*layout, *beside)]:
            raise InputError(
                f"The column {quoted(self.name(others[0]))} cannot be used together with "
                f"{' and '.join(quoted(self.name(role)) for role in layout)}. Give its role by an "
                f"option such as {named('entry')}, or leave it out with {named('ignore')}."
            )

    def unit(self) -> str:
        ages = _AGES if "time" in self.roles else (*_AGES, *_CONVENTIONS)  # else those count units
        stated = {unit_in(self.roles[role].header) for role in ages if role in self.roles} - {""}
        given = {str(self.options.unit)} if is_unit(self.options.unit) else set()
        if len({same_unit(unit) for unit in stated | (given if stated else set())}) > 1:
            units = ", ".join(map(quoted, sorted(stated | given)))
            remedy = f", or leave out {named('unit')}" if given else ""
            raise InputError(
                f"The times are said to be in different units: {units}. Convert them to one"
                f"{remedy}."
            )
        return str(self.options.unit or min(stated, default=""))

    def numbers(self) -> dict[str, Numbers]:
        roles = [r for r in self.roles if r not in (*FLAG_ROLES, "start_date", "end_date")]
        columns = {role: self.column(role) for role in roles}
        for role, column in columns.items():
            if column.dtype.kind == "m":
                columns[role] = pd.Series(dates.in_unit(column, self.options.unit or "hours"))
            elif dates.holds_dates(column):
                raise InputError(
                    f"The column {quoted(self.name(role))} holds dates, not ages. Name two "
                    f"columns with {named('start_date')} and {named('end_date')}."
                )
        found = read_numbers(columns, self.options.decimal, self.table.separator, self.notes)
        for role, numbers in found.items():
            if role != "time":
                refuse_rows(
                    numbers.above | numbers.below, role, "only a column of times may hold + or <."
                )
        return found

    def outcomes(self) -> np.ndarray | None:
        """Read the flags; several columns of them must agree."""
        found = []
        for role in (role for role in FLAG_ROLES if role in self.roles):
            found.append(self._outcomes_in(self.roles[role]))
            refuse_rows(
                found[-1] != found[0],
                role,
                f"this contradicts the other flag. Choose one with {named('status')}.",
            )
        for option in ("failure_code", "codes"):
            if not found and getattr(self.options, option) is not None:
                raise InputError(
                    f"There is no column of flags for {named(option)}; name one with "
                    f"{named('status')}."
                )
        return found[0] if found else None

    def convention(self, flag: Column) -> str:
        """Say how a column tells which units failed, in the terms of `flags.read_flags`."""
        time = self.roles.get("time") or self.roles.get("lower")
        if time and (flag.name, time.name) in _SURPYVAL:
            return "surpyval"
        if flag.holds_dates or (flag.role == "end_date" and flag.holds_ages):
            return "dates"
        # Under an unknown header, a single mark beside empty cells could mean either.
        is_unknown = self.options.status is not None and flag.role is None and len(flag.keys) > 2
        if flags.holds_modes(flag.keys, is_said_to=flag.names_modes or is_unknown):
            return "modes"
        is_known = flag.role in (*FLAG_ROLES, *_CONVENTIONS)
        role = (flag.role if is_known else flag.flag_by_words) or "code"
        return _CONVENTIONS.get(role, role)

    def _outcomes_in(self, flag: Column) -> np.ndarray:
        convention = self.convention(flag)
        if convention != "dates":
            return flags.read_flags(flag.cells, flag.label, convention, self.options, self.notes)
        label = quoted(flag.label)
        self.options.refuse(("failure_code", "codes"), f"{label} holds dates. Leave it out")
        if flag.role == "censored" or {"seen", "suspension", "censoring"} & set(flag.words):
            raise InputError(
                f"The dates in {label} do not say which units failed. Name the dates of failure, "
                f"or a column of flags, with {named('status')}."
            )
        self.notes.append(f"a date in {label} is a failure, and an empty cell is still running")
        return np.where(dates.have_a_date(flag.cells, flag.label), flags.FAILED, flags.RUNNING)
