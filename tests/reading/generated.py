"""Seeded tables whose truth is known.

Each maker returns the columns by role, the true sample, and the true value of any options that name
no column. A layout stands beside those that it can look like.
"""

import numpy as np
import pandas as pd

from bayeslife import Sample

# Known headers first, then ones of separate words, then ones that mean nothing to the reader.
HEADERS = {
    "time": "time, Hours, ttf, age, T, week, survtime, operating_hours, kilocycles, Laufzeit, dur",
    "status": "status, event, failed, State, Ausfall, etat, d",
    "count": "count, Qty, n, n_units, nobs, Total, Quantity Returned, Anzahl, copies, k",
    "lower": "lower, left, Last inspection, L, lo, von",
    "upper": "upper, right, Interval end, U, hi, bis",
    "entry": "entry, Age at entry, entry_time, Eintritt, t0",
    "tested": "inspected, tested, n_tested, Units tested, n, gepr\u00fcft",
    "at_risk": "at risk, n.risk, Units at risk, Bestand",
    "failures": "failures, failed, Number of failures, n_failed, defekt",
    "survivors": "suspensions, censored, Number censored, intakt",
    "removed": "removed, R, withdrawn, entnommen",
    "totals": "Cumulative failures, Cum. fails, failures, Failed, Total failed, defekt",
    "remaining": "survivors, Survivors, running, intakt",
    "usage": "Running hours, Number of cycles, Thousands of cycles, Cycles, Miles driven, Laufzeit",
    "runout": "Runout, Run-out?, Survived, Suspended, Is censored",
    "mode": "Failure mode, Mode, Cause, Status, Ursache",
    "failure_date": "failure date, Date of failure, Failed on, Ausfalldatum",
    "failure_times": "Failure times, failures, Failure hours",
    "survivor_times": "Suspended, Suspensions, censored, Suspension times",
    "start": "start, Start, from",
    "stop": "stop, Stop, Stop time",
    "event": "event, observed, status",
    "system": "System ID, Serial No, Unit, Machine, Engine, asset_id",
    "lot": "Lot, Batch no, Leg, Charge",
    "lamps": "No. Units, No. Lamps, Number of relays, # of parts, Samples, Lamps",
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
    return {"time": times}, Sample.complete(times), {"layout": "failures"}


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
    layout = {"tested": "one-shot", "at_risk": "life-table", "survivors": "counts"}[beside]
    columns = {"time": times, "failures": failed, beside: numbers.get(beside, left)}
    return columns, truth, {"layout": layout, "cumulative": "no"}


PLAIN_LAYOUTS = [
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


def flags_of(rng, n):
    return rng.permutation(np.r_[True, True, False, rng.random(n - 3) < 0.6])


def read_outs(rng, n, kind):
    """One lot, looked at several times."""
    n = min(n, 7)
    times = np.array([24, 48, 96, 168, 500, 1000, 2000.0])[np.sort(rng.choice(7, n, replace=False))]
    failed = rng.poisson(rng.choice([1.5, 5]), n) + (np.arange(n) < 2)
    leaving = np.r_[rng.integers(0, 4, n - 1) * (kind == "removals"), rng.integers(20, 200)]
    on_test = np.cumsum((failed + leaving)[::-1])[::-1]
    truth = Sample.intervals([0, *times[:-1], *times], [*times, *[None] * n], [*failed, *leaving])
    columns = {
        "plain": {"tested": on_test, "failures": failed},
        "removals": {"tested": on_test, "failures": failed},
        "at risk": {"at_risk": on_test, "failures": failed},
        "one size": {"tested": np.full(n, on_test[0]), "failures": failed},
        "totals": {"tested": np.full(n, on_test[0]), "totals": np.cumsum(failed)},
        "totals on test": {"tested": on_test, "totals": np.cumsum(failed)},
        "remaining": {"remaining": on_test - failed, "failures": failed},
    }[kind]
    options = {"layout": "read-outs", "cumulative": "yes" if "totals" in columns else "no"}
    return {"time": times, **columns}, truth, options


def several_lots(rng, n, kind):
    """Two or three lots, which need not share the times of their read-outs."""
    lots = [read_outs(rng, 4, kind) for _ in range(rng.integers(2, 4))]
    columns = {role: np.concatenate([lot[0][role] for lot in lots]) for role in lots[0][0]}
    columns["lot"] = np.repeat(["A", "B", "C"][: len(lots)], 4)
    rows = [truth.rows for _, truth, _ in lots]
    parts = (np.concatenate([getattr(r, p) for r in rows]) for p in ("lower", "upper", "count"))
    return columns, Sample.intervals(*parts), lots[0][2]


def equal_groups(rng, n):
    n, size = min(n, 8), rng.choice([10, 50])
    times = 30.0 * np.arange(1, n + 1)
    failed = rng.binomial(size, np.linspace(0.15, 0.8, n))
    truth = Sample.intervals([*0 * times, *times], [*times, *[None] * n], [*failed, *size - failed])
    columns = {"time": times, "tested": np.full(n, size), "failures": failed}
    return columns, truth, {"layout": "one-shot", "cumulative": "no"}


def run_outs(rng, n, kind):
    failed, limit = flags_of(rng, n), rng.choice([2_000_000, 10_000_000])
    times = np.where(failed, (limit * rng.uniform(0.02, 0.95, n)).round(-2), limit)
    truth = Sample.right_censored(times, failed)
    if kind == "unmarked":
        return {"usage": times}, truth, {"runout": limit}
    if kind == "negative":
        return {"usage": np.where(failed, times, -times)}, truth, {"layout": "negative-suspensions"}
    no, yes = [("no", "yes"), (0, 1), ("N", "Y")][rng.integers(3)]
    columns = {"usage" if kind == "flag" else "failure_times": times}
    return columns | {"runout": np.where(failed, no, yes)}, truth, {"failure_code": no}


def rounded(rng, n):
    """All failed, and many share a time."""
    times = np.ceil(6 * rng.weibull(2, n))
    return {"time": times}, Sample.complete(times), {"layout": "failures"}


def two_lists(rng, n):
    failures, survivors = lives(rng, n), lives(rng, rng.integers(1, n + 1))
    truth = Sample.right_censored([*failures, *survivors], np.arange(n + len(survivors)) < n)
    columns = {"failure_times": failures, "survivor_times": pd.Series(survivors).reindex(range(n))}
    return columns, truth, {"layout": "two-lists"}


def modes(rng, n):
    times, failed = lives(rng, n), flags_of(rng, n)
    names = [["seal", "bearing"], ["A", "B", "C"], ["wear", "crack", "leak"]][rng.integers(3)]
    running = rng.choice(["Suspended", "censored", "None", "Still running", ""])
    cells = np.where(failed, np.resize(names, n)[np.cumsum(failed) - 1], running)
    codes = ",".join([f"{name}=failed" for name in names] + [f"{running}=running"])
    return {"time": times, "mode": cells}, Sample.right_censored(times, failed), {"codes": codes}


def dated_failures(rng, n):
    times, failed = lives(rng, n), flags_of(rng, n)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 400, n), "D")
    cells = np.where(failed, days.strftime("%Y-%m-%d"), "")
    return {"usage": times, "failure_date": cells}, Sample.right_censored(times, failed), {}


def starts_and_stops(rng, n, kind):
    start, failed = lives(rng, n), flags_of(rng, n)
    later = (start * rng.uniform(1.1, 2, n)).round(1)
    if kind == "entry":
        columns = {"start": start, "stop": later, "event": failed * 1}
        return columns, Sample.right_censored(later, failed, entry=start), {"as": ("entry", "time")}
    stop = np.where(failed, start, later)
    columns = {"start": start, "stop": stop, "event": failed * 1}
    return columns, Sample.intervals(start, stop), {"as": ("lower", "upper"), "needless": "event"}


def repairs(rng, n):
    """No reading of this table is true."""
    sizes = rng.integers(2, 5, max(n // 3, 2))
    times = np.concatenate([np.cumsum(lives(rng, size)[::-1]) for size in sizes])
    failed = np.concatenate([np.arange(size) < size - 1 for size in sizes])
    systems = np.repeat([f"P{number}" for number in range(len(sizes))], sizes)
    return {"system": systems, "time": times, "status": np.where(failed, "F", "S")}, None, {}


def identified(rng, n):
    times, failed = lives(rng, n), flags_of(rng, n)
    columns = {"system": [f"P{number}" for number in range(n)], "time": times}
    columns["status"] = np.where(failed, "F", "S")
    return columns, Sample.right_censored(times, failed), {"needless": "system"}


def counted_lamps(rng, n):
    times, failed = lives(rng, n), np.arange(n) < n - 1
    counts = np.where(failed, rng.integers(1, 5, n), rng.integers(5, 90))
    columns = {"time": times, "status": np.where(failed, "F", "S"), "lamps": counts}
    return columns, Sample.right_censored(times, failed, counts), {}


def _each(maker, *kinds):
    return [lambda rng, n, kind=kind: maker(rng, n, kind) for kind in kinds]


LOOK_ALIKES = [
    *_each(read_outs, "plain", "removals", "at risk", "one size"),
    *_each(read_outs, "totals", "totals on test", "remaining"),
    *_each(several_lots, "plain", "removals", "totals"),
    equal_groups,
    *_each(run_outs, "unmarked", "negative", "flag", "flag beside a list"),
    rounded,
    two_lists,
    modes,
    dated_failures,
    *_each(starts_and_stops, "entry", "intervals"),
    repairs,
    identified,
    counted_lamps,
]
OPTION_OF = {
    "failures": "failed",
    "totals": "failed",
    "survivors": "suspended",
    "remaining": "suspended",
    "survivor_times": "suspended",
    "usage": "time",
    "failure_times": "time",
    "runout": "status",
    "mode": "status",
    "failure_date": "status",
    "event": "status",
    "lamps": "count",
}


def table(seed, layouts):
    """Return a table's text, its true sample, and the true value of each option."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([4, 8, 40]))
    by_role, truth, options = layouts[seed % len(layouts)](rng, n)
    names = {role: str(rng.choice(HEADERS[role].split(", "))) for role in by_role}
    columns = {names[role]: values for role, values in by_role.items()}
    rows = len(next(iter(columns.values())))
    extras = [name for name in EXTRAS if rng.random() < 0.25 and name not in columns]
    columns |= {name: EXTRAS[name](rng, rows) for name in extras}
    frame = pd.DataFrame(columns)[rng.permutation(list(columns))]
    if rng.random() < 1 / 3 and "removed" not in names:  # in a progressive test, order is data
        frame = frame.iloc[rng.permutation(rows)]
    text = frame.to_csv(index=False)

    option_of = OPTION_OF | dict(zip(("start", "stop"), options.pop("as", ()), strict=False))
    if "survivor_times" in names:
        option_of["failure_times"] = "failed"
    if "needless" in options:
        extras.append(names.pop(options.pop("needless")))
    named = {option_of.get(role, role): name for role, name in names.items()}
    return text, truth, named | options | {"ignore": extras}


def chart(seed):
    """The same for a Nevada chart, whose hazard may fall or rise."""
    rng = np.random.default_rng(seed)
    n, shape = rng.choice([6, 9, 12]), rng.choice([0.7, 1, 2, 3])
    shipped = rng.integers(800, 1200, n)
    failed_by = rng.choice([0.02, 0.1]) * (np.arange(n + 1) / n) ** shape
    rows = [rng.binomial(units, np.diff(failed_by)[: n - i]) for i, units in enumerate(shipped)]
    counts = [[*row, units - row.sum()] for row, units in zip(rows, shipped, strict=True)]
    truth = Sample.intervals(
        [age for row in rows for age in range(len(row) + 1)],
        [age for row in rows for age in [*range(1, len(row) + 1), None]],
        np.concatenate(counts),
    )

    is_cumulative, is_by_age, is_padded, has_totals, is_reversed = rng.random(5) < 0.4
    months = [f"{month:%b %Y}" for month in pd.date_range("2024-01-01", periods=n + 1, freq="MS")]
    cells = np.full((n, n), "0" if is_padded else "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, slice(n - i) if is_by_age else slice(i, n)] = (
            row.cumsum() if is_cumulative else row
        )
    frame = pd.DataFrame(cells, columns=range(1, n + 1) if is_by_age else months[1:])
    if is_reversed:
        frame = frame.iloc[:, ::-1]
    frame.insert(0, "Shipped", shipped)
    frame.insert(0, "Month", months[:n])
    if has_totals:
        frame["Total"] = [row.sum() for row in rows]
    options = {
        "cumulative": "yes" if is_cumulative else "no",
        "layout": "padded-chart" if is_padded and is_by_age else "chart",
        "warranty": n,
        "lag": 1,
        "ignore": [],
    }
    return frame.to_csv(index=False), truth, options


KINDS = {
    "plain": lambda seed: table(seed, PLAIN_LAYOUTS),
    "look-alikes": lambda seed: table(seed, LOOK_ALIKES),
    "charts": chart,
}
