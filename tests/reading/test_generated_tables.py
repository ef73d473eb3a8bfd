"""Seeded tables whose truth is known are read rightly, or with a warning, or are refused."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import Sample
from bayeslife.reading.writing import to_csv

# Known headers first, then ones of separate words, then ones that mean nothing to the reader.
HEADERS = {
    "time": "time, Hours, ttf, age, T, week, survtime, operating_hours, kilocycles, Laufzeit, dur",
    "status": "status, event, failed, State, Ausfall, etat, d",
    "count": "count, Qty, n, n_units, nobs, Total, Quantity Returned, Anzahl, copies, k",
    "lower": "lower, left, Last inspection, L, lo, von",
    "upper": "upper, right, Interval end, U, hi, bis",
    "entry": "entry, Age at entry, entry_hours, Eintritt, t0",
    "tested": "inspected, tested, n_tested, Units tested, n, gepr\u00fcft",
    "at_risk": "at risk, n.risk, Units at risk, Bestand",
    "failures": "failures, failed, Number of failures, n_failed, defekt",
    "survivors": "suspensions, censored, Number censored, intakt",
    "removed": "removed, R, withdrawn, entnommen",
}
EXTRAS = {
    "Serial": lambda rng, n: 10_000 + rng.choice(9000, n, replace=False),
    "site": lambda rng, n: rng.choice(["north", "south", "east"], n),
    "Line": lambda rng, n: rng.integers(1, 5, n),
    "Temperature (C)": lambda rng, n: rng.choice([150, 170, 190], n),
    "humidity": lambda rng, n: rng.uniform(20, 80, n).round(1),
    "age": lambda rng, n: rng.integers(20, 70, n),
}


def lives(rng, n):
    return np.sort(10 + rng.choice([100, 5000]) * rng.weibull(1.5, n)).round(rng.integers(2))


def flagged(rng, n, *more):
    times, failed = lives(rng, n), np.r_[True, False, rng.random(n - 2) < 0.6]
    words = [("F", "S"), ("failed", "running"), (1, 0), ("ja", "nein")][rng.integers(4)]
    columns = {"time": times, "status": np.where(failed, *words)}
    if "count" in more:
        columns["count"] = np.where(failed, rng.integers(1, 5, n), rng.integers(2, 60, n))
    if "entry" in more:
        columns["entry"] = (times * rng.uniform(0, 0.9, n)).round(1)
    truth = Sample.right_censored(times, failed, columns.get("count"), columns.get("entry"))
    return (
        columns,
        truth,
        {"failure_code": words[0], "codes": f"{words[0]}=failed,{words[1]}=running"},
    )


def complete(rng, n):
    times = lives(rng, n)
    return {"time": times}, Sample.complete(times), {}


def intervals(rng, n):
    lower, counts = lives(rng, n), rng.integers(1, 20, n)
    upper = np.where(rng.random(n) < 0.3, np.inf, (lower * rng.uniform(1.1, 2, n)).round(1))
    columns = {"lower": lower, "upper": upper, "count": counts}
    return columns, Sample.intervals(lower, upper, counts), {}


def progressive(rng, n):
    times, removed = lives(rng, n), np.r_[3, rng.integers(0, 4, n - 1)]
    return {"time": times, "removed": removed}, Sample.progressive(times, removed), {}


def tallied(rng, n, beside):
    times, failed, left = 30.0 * np.arange(1, n + 1), rng.integers(0, 9, n), rng.integers(2, 40, n)
    starts = {"tested": 0 * times, "at_risk": times - 30, "survivors": times}[beside]
    numbers = {"tested": failed + left, "at_risk": np.cumsum((failed + left)[::-1])[::-1]}
    truth = Sample.intervals([*starts, *times], [*times, *[None] * n], [*failed, *left])
    return {"time": times, "failures": failed, beside: numbers.get(beside, left)}, truth, {}


LAYOUTS = [
    complete,
    flagged,
    lambda rng, n: flagged(rng, n, "count"),
    lambda rng, n: flagged(rng, n, "entry"),
    intervals,
    progressive,
    *(
        lambda rng, n, role=role: tallied(rng, n, role)
        for role in ("tested", "at_risk", "survivors")
    ),
]


def generate(seed):
    """Return a table's text, its true sample, and the true value of each option."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([4, 8, 40]))
    by_role, truth, options = LAYOUTS[seed % len(LAYOUTS)](rng, n)
    names = {role: str(rng.choice(HEADERS[role].split(", "))) for role in by_role}
    columns = {names[role]: values for role, values in by_role.items()}
    extras = [name for name in EXTRAS if rng.random() < 0.25 and name not in columns]
    columns |= {name: EXTRAS[name](rng, n) for name in extras}
    text = pd.DataFrame(columns)[rng.permutation(list(columns))].to_csv(index=False)
    return text, truth, names | options | {"ignore": extras}


def attempt(text, **options):
    """Return the sample, if any, and what the reader said against it."""
    try:
        sample = bl.read(text, **options)
    except bl.InputError as error:
        return None, str(error)
    return sample, " ".join(use.doubt for use in sample.column_uses if use.doubt)


SIZES = pytest.mark.parametrize("tables", [180, pytest.param(2700, marks=pytest.mark.slow)])


@SIZES
def test_no_table_is_misread_without_a_warning(tables):
    outcomes, misread = Counter(), []
    for seed in range(tables):
        text, truth, _ = generate(seed)
        sample, said = attempt(text)
        outcomes["refused" if sample is None else "warned of" if said else "read"] += 1
        if not said and to_csv(sample) != to_csv(truth):
            misread.append(text[:120])
    print(dict(outcomes))
    assert misread == []
    assert outcomes["read"] > tables / 3


@SIZES
def test_following_the_advice_leads_to_the_truth(tables):
    """Give only the options that messages name. Tallies have none, and need known headers."""
    stuck = []
    for seed in (seed for seed in range(tables) if seed % len(LAYOUTS) < 6):
        (text, truth, true_options), options = generate(seed), {}
        for _ in range(6):
            sample, said = attempt(text, **options)
            advised = {name for name in re.findall(r"(\w+)= \(--", said) if name in true_options}
            if not (said and (advised := advised - set(options))):
                break
            options |= {name: true_options[name] for name in advised}
        if said or to_csv(sample) != to_csv(truth):
            stuck.append((text[:100], options, said))
    assert stuck == []
