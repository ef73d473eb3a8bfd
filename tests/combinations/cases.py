"""Seeded cases: a model, data and a method, drawn from features that combine freely.

To add a feature, write a function that changes a `Case`, and list it in `FEATURES` with its chance.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import stats

import bayeslife as bl
from tests.combinations.models import Model, draw_life, log_uniform
from tests.combinations.reference_lives import Stress


class Test(NamedTuple):
    """Rows under one history of stress. A survivor's `upper` is infinite."""

    stress: Stress
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    count: np.ndarray
    mode: np.ndarray


@dataclass
class Case:
    seed: int
    rng: np.random.Generator
    model: Model
    method: str
    time: float = 1.0  # a typical life
    stresses: list = field(default_factory=lambda: [Stress()])
    masked_share: float = 0.0
    censoring: str = "none"
    is_truncated: bool = False
    warranty: float = np.inf
    features: list = field(default_factory=list)
    truth: dict = field(default_factory=dict)
    priors: dict = field(default_factory=dict)  # of the free parameters: a spelling, and SciPy's
    tests: list = field(default_factory=list)
    chart: str = ""

    @property
    def has_load(self):
        return len(self.stresses) > 1

    def __str__(self):
        features = ", ".join([*self.features, f"censoring {self.censoring}"])
        return f"{self.seed}: {self.model} by {self.method}, free {list(self.priors)}; {features}"


def unit_of_time(case):
    case.time = log_uniform(case.rng, 1e-4, 1e8)


def modes(case):
    labels = ("seal", "wear", "shock")[: case.rng.choice([2, 2, 2, 3])]
    kinds = "shifted", "defective", "mixture"  # modes compete already
    case.model = Model("modes", [draw_life(case.rng, kinds, 0.4) for _ in labels], labels)


def masking(case):
    case.masked_share = 0.3
    return bool(case.model.labels)


def _has_room_for_intercepts(case):
    """Each family has one, which cannot be fixed. A grid of three costs a minute for such lives."""
    return case.model.size <= (2 if case.method == "exact" else 3)


def covariates(case):
    if not _has_room_for_intercepts(case):
        return False
    case.stresses = [Stress(0.0), Stress(1.0)]


def steps(case):
    if not _has_room_for_intercepts(case):
        return False
    case.stresses = [Stress(0.0, case.time * case.rng.uniform(0.3, 1), 1.5), Stress(1.0)]


def censoring(case):
    case.censoring = str(case.rng.choice(["at a time", "at random", "inspections"]))


def truncation(case):
    case.is_truncated = True


def warranty(case):
    """A chart has neither modes nor covariates nor late entry, and its unit is the period."""
    if case.model.labels or case.has_load or case.is_truncated:
        return False
    case.time, case.censoring = case.rng.uniform(5, 20), "chart"
    case.warranty = int(case.rng.integers(4, 11))


# A feature returns False if it does not apply.
FEATURES = {
    unit_of_time: 0.8,
    modes: 0.4,
    masking: 0.3,
    covariates: 0.25,
    steps: 0.12,
    censoring: 0.8,
    truncation: 0.2,
    warranty: 0.25,
}


def draw_case(seed, method=None):
    rng = np.random.default_rng([2026, seed])
    usual = str(rng.choice(["exact", "mle"], p=[0.6, 0.4]))
    case = Case(seed, rng, draw_life(rng), method or usual)
    for feature, chance in FEATURES.items():
        if rng.random() < chance and feature(case) is not False:
            case.features.append(feature.__name__)
    case.truth = case.model.draw_truth(rng, case.time, case.has_load)
    # The others are held at their true values, which keeps the reference's posterior small.
    count = {"exact": rng.choice([1, 2, 3], p=[0.3, 0.6, 0.1]), "nuts": 4}.get(case.method, 3)
    if case.method == "exact" and case.model.size > 1:
        count = min(count, 2 if case.model.size < 4 else 1)
    names = [str(name) for name in rng.permutation(list(case.truth))]
    intercepts = [name for name in names if name.startswith("intercept")]  # cannot be fixed
    for name in [*dict.fromkeys(intercepts + names)][: max(count, len(intercepts))]:
        case.priors[name] = _draw_prior(rng, name, case.truth[name])
    simulate = _simulate_chart if case.censoring == "chart" else _simulate_test
    case.tests = [simulate(case, stress) for stress in case.stresses]
    return case


def _draw_prior(rng, name, truth):
    kind, miss = name.partition("[")[0], float(rng.normal(0, 0.3))
    if kind in ("fraction", "weight"):
        return "beta(1.5, 2)", stats.beta(1.5, 2)
    if kind == "threshold":
        return f"uniform(0, {1.5 * truth!r})", stats.uniform(0, 1.5 * truth)
    if kind in ("mu", "intercept", "load"):
        return f"normal({truth + miss!r}, 0.4)", stats.norm(truth + miss, 0.4)
    centre = float(np.log(truth)) + miss
    return f"lognormal({centre!r}, 0.4)", stats.lognorm(0.4, scale=np.exp(centre))


def _draw_lives(case, stress, size):
    """Return the times and the modes of failure."""
    life = case.model.life({name: np.array([[x]]) for name, x in case.truth.items()}, stress)
    each = life.lives if case.model.labels else {"": life}
    times = np.vstack([own.quantile(case.rng.random(size)) for own in each.values()])
    return times.min(axis=0), np.array(list(each))[times.argmin(axis=0)]


def _simulate_test(case, stress):
    rng, size = case.rng, int(case.rng.choice([12, 25, 40]))
    times, mode = _draw_lives(case, stress, size)
    entry = case.time * rng.choice([0, 0.1, 0.25], size) * case.is_truncated
    end = np.full(size, case.time * (1e3 if case.censoring == "none" else rng.uniform(1, 2.5)))
    if case.censoring == "at random":
        end *= rng.choice([0.3, 0.6, 1], size)
    lower, upper = np.minimum(times, end), np.where(times <= end, times, np.inf)
    if case.censoring == "inspections":
        visits = end[0] * np.array([0, 0.3, 0.5, 0.75, 1, np.inf])
        after = np.searchsorted(visits, times)
        lower, upper = np.maximum(visits[after - 1], entry), visits[after]
    mode = np.where((upper == np.inf) | (rng.random(size) < case.masked_share), "", mode)
    columns = lower, upper, entry, np.ones(size), mode
    return Test(stress, *(column[times > entry] for column in columns))


def _simulate_chart(case, stress):
    """Ship 60 units a period for 7 periods. Returns are recorded only under warranty."""
    periods, shipped, rows = 7, 60, []
    lines = ["Month,Shipped," + ",".join(f"2025-{month + 2:02}" for month in range(periods))]
    for month in range(periods):
        times, watched = _draw_lives(case, stress, shipped)[0], min(periods - month, case.warranty)
        returns = np.histogram(times, np.arange(watched + 1))[0]
        cells = [""] * month + [*map(str, returns)] + [""] * (periods - month - watched)
        lines.append(f"2025-{month + 1:02},{shipped}," + ",".join(cells))
        rows += [(age, age + 1, count) for age, count in enumerate(returns) if count]
        rows.append((watched, np.inf, shipped - returns.sum()))
    case.chart = "\n".join(lines)
    lower, upper, count = np.array(rows, float).T
    return Test(stress, lower, upper, 0 * lower, count, np.full(len(rows), ""))


def sample_of(case, reverse=False):
    """Build the sample by the operations that a user would, perhaps with the rows reversed."""
    if case.chart:
        chart = bl.read(case.chart, warranty=case.warranty)
        return bl.Sample.combine([chart], plant=["A"]) if case.seed % 2 else chart
    order, samples = slice(None, None, -1 if reverse else 1), []
    for stress, *columns in case.tests[order]:
        lower, upper, entry, count, mode = (column[order] for column in columns)
        sample = bl.Sample.intervals(lower, upper, count, entry)
        if case.model.labels:
            sample = sample.with_columns(mode=list(mode))
        if stress.step < np.inf:
            sample = sample.with_steps([stress.step], load=[stress.load, stress.later_load])
            if case.seed % 2:  # a second profile, which the model does not use
                sample = sample.with_steps([stress.step / 2], shift=[1, 2])
        elif case.has_load:
            sample = sample.with_columns(load=[stress.load] * len(count), shift=[1] * len(count))
        samples.append(sample)
    return bl.Sample.combine(samples) if len(samples) > 1 else samples[0]


def fit_of(case, reverse=False):
    model = case.model
    family = dict(zip(model.labels, map(str, model.members), strict=False)) or str(model)
    options = {
        "fixed": {name: x for name, x in case.truth.items() if name not in case.priors},
        "covariates": ["load"] if case.has_load else None,
        "modes": "mode" if model.labels else None,
    }
    if case.method == "mle":
        return bl.mle(sample_of(case, reverse), family, **options)
    options["priors"] = {name: spelling for name, (spelling, _) in case.priors.items()}
    return bl.fit(sample_of(case, reverse), family, method=case.method, seed=case.seed, **options)
