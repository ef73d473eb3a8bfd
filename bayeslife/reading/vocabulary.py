"""The headers and the flags that people and other programs use."""

import re
from typing import Any

from bayeslife.reading.cells import plain


def word_set(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


UNITS = word_set(
    "s, sec, secs, seconds, min, mins, minutes, h, hr, hrs, hour, hours, day, days, weeks, months, "
    "yr, yrs, years, cycles, km, kilometres, kilometers, miles, revolutions, operations, landings"
)

# Headers, folded by `fold`. A `weak_time` counts only where no `time` does.
ROLES = {
    "time": word_set(
        "time, times, lifetime, lifetimes, life, duration, ttf, failure time, time to failure, "
        "time to fail, time to event, event time, state end time, survival time, futime, "
        "time in service, operating time, run time, runtime, test time, time to f or s"
    ),
    "weak_time": UNITS | word_set("t, x, age, value, values, mileage, distance, odometer"),
    "status": word_set(
        "status, event, failed, fail, failure, is failed, is failure, has failed, observed, "
        "event observed, dead, death, died, delta, failure flag, fail flag, event flag, "
        "failure indicator, event indicator"
    ),
    "censored": word_set(
        "censored, is censored, suspended, suspension, running, still running, right censored"
    ),
    # Numbers in these say nothing by themselves.
    "code": word_set(
        "censor, cens, censoring, censor code, censoring code, censor flag, censoring indicator, "
        "c, state, state f or s, f or s, f s, outcome, result, flag, category"
    ),
    "failure_list": word_set("failures, failure times"),
    "survivor_list": word_set("suspensions, suspension times, censored times, survivors"),
    "count": word_set(
        "count, counts, n, qty, quantity, freq, frequency, number in state, number of events, "
        "number of units, number, weight, weights, pcs, pieces"
    ),
    "lower": word_set(
        "lower, left, xl, lower bound, interval start, last inspected, last inspection"
    ),
    "upper": word_set("upper, right, xr, upper bound, interval end"),
    "start": word_set("start, start time, from, begin"),
    "end": word_set("end, end time, to, stop, stop time, exit, exit age, exit time"),
    "start_date": word_set(
        "start date, install date, installed, installation date, date installed, in service, "
        "in service date, commissioned, ship date, started"
    ),
    "end_date": word_set(
        "end date, failure date, fail date, date failed, date of failure, removal date, "
        "return date, last seen, ended"
    ),
    "entry": word_set("entry, entry age, entry time, age at entry, tl, left truncation"),
    "cutoff": word_set("cutoff, tr, right truncation"),
    "removed": word_set("removed, removals, removal, withdrawn, r, ri, r i"),
    "group_size": word_set("group size"),
    "upper_record": word_set("upper record, upper records"),
    "lower_record": word_set("lower record, lower records"),
}
_ROLE_OF = {header: role for role, headers in ROLES.items() for header in headers}
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_WITHOUT_UNIT = {"count", "removed", "group_size"}

MEASURES = word_set(
    "celsius, centigrade, kelvin, fahrenheit, deg, degc, degf, degk, degree, degrees, v, kv, mv, "
    "vdc, vac, volts, amp, amps, ampere, amperes, ma, watt, watts, kw, ohm, ohms, hz, khz, mhz, "
    "rpm, pa, kpa, mpa, gpa, psi, ksi, bar, mbar, atm, newton, newtons, kn, nm, lbf, g, grms, mg, "
    "kg, lb, lbs, grams, tons, tonnes, mm, cm, microns, inch, inches, litres, liters, joules, ppm, "
    "db, lux, lumens, ph, mph"
)
"""Units of anything but time."""

# Leaving out a column with such a header would silently change the likelihood.
MEANINGFUL = re.compile(
    r"cens|susp|surviv|trunc|\btrun\b|withdraw|remov|\brecords?\b(?! (id|no|num))|freq|\bqty|"
    r"\bcounts?\b|^(number|num|no) of|"
    r"^(units|samples|sample size|items|parts)$"
)

_SYSTEM = re.compile(
    r"system|unit|asset|item|machine|equipment|engine|vehicle|truck|car|bus|aircraft|pump|turbine|"
    r"device|locomotive|ship|subject|patient|registration|"
    r"(\w+ )*(id|serial|sn|s n|vin|tag)|(\w+ )+(no|nr|number)"
)
_GROUP = re.compile(
    r"\b(lot|batch|group|subset|test|run|part|model|type|line|site|plant|supplier|vendor|customer|"
    r"operator|rig|oven|chamber|cavity|wafer|heat|design|order|mode|fault|error|cluster|litter)\b"
)
_LOT = re.compile(r"\b(lots?|batch|group|subset|leg|cell|cohort)\b")
_STRESS = re.compile(
    r"\b(temp\w*|tj|volt\w*|vdd|vcc|bias|current|load|stress|pressure|humidity|rh|condition)\b"
)
RUNNING_TOTAL = re.compile(r"\b(cum|cumul\w*|accumulated|running totals?( of)?|so far|to date)\b")

FAILED = word_set(
    "f, fail, fails, failed, failure, event, exact, uncensored, broke, broken, dead, died, "
    "fracture, fractured"
)
RUNNING = word_set(
    "s, c, r, rc, susp, suspension, suspended, cens, censor, censored, right, right censored, "
    "running, still running, survived, survivor, alive, working, ok, not failed, unfailed, "
    "run out, runout, did not fail, no failure, unbroken, intact, not broken, surviving, "
    "in service, still in service, operating"
)
FAILED_EARLIER = word_set("l, lc, left, left censored")
FAILED_WITHIN = word_set("i, ic, interval, interval censored")
TRUE, FALSE = word_set("1, true, t, yes, y"), word_set("0, false, f, no, n")


def words_of(text: Any) -> str:
    return " ".join(re.findall(r"[^\W_]+", plain(text).lower()))


def words_in(header: Any) -> list[str]:
    """Split a header into words, also where only a capital parts them."""
    return words_of(_CAPITAL.sub(" ", plain(header))).split()


def identifies_a_system(header: Any) -> bool:
    """Tell whether a header names one repairable thing, and not a group such as a lot."""
    words = " ".join(words_in(header))
    return bool(_SYSTEM.fullmatch(words)) and not _GROUP.search(words)


def names_a_lot(header: Any) -> bool:
    return bool(_LOT.search(" ".join(words_in(header))))


def names_a_stress(header: Any) -> bool:
    return bool(_STRESS.search(" ".join(words_in(header))))


def says_running_total(text: Any) -> bool:
    words = " ".join(words_in(text))
    return bool(RUNNING_TOTAL.search(words)) and not re.search(r"\b(non|not)\b", words)


def fold(header: Any) -> tuple[str, str]:
    """Return a header's plain words, and any unit that it states."""
    text = plain(header)
    if (whole := words_of(text)) in _ROLE_OF:
        return whole, whole * (whole in UNITS)
    text = _CAPITAL.sub(" ", text)
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", text)
    name, unit = (
        (words_of(text[: bracket.start()]), bracket[1].strip()) if bracket else (words_of(text), "")
    )
    first, *middle, last = [*name.split(), "", ""][: max(len(name.split()), 2)]
    if name not in _ROLE_OF and last in UNITS:
        return " ".join([first, *middle]).removesuffix(" in"), last
    if first in UNITS and f"time {' '.join([*middle, last])}" in _ROLE_OF:  # hours to failure
        return "time", first
    return name, unit or name * (name in UNITS)


def role_of(header: Any) -> str | None:
    name, unit = fold(header)
    role = _ROLE_OF.get(name)
    is_in_time = words_of(unit) in UNITS
    # 'Removal hours' and 'Running hours' are ages, whatever their first words alone would be.
    if is_in_time and (role in _WITHOUT_UNIT or name == "running"):
        return None
    # 'Frequency (Hz)' and 'Weight, kg' count nothing, and degrees are no flags.
    is_measured = words_of(unit) in MEASURES or "\u00b0" in plain(header)
    return None if is_measured and role in (*_WITHOUT_UNIT, "code") else role
