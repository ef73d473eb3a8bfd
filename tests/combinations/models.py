"""Random models. Each gives bayeslife its spelling, and the reference its life."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

import bayeslife as bl
from tests.combinations import reference_lives as lives


class Family(NamedTuple):
    """How a family of bayeslife is one of SciPy's at scale 1."""

    distribution: object
    shapes: dict  # the range of each one's true value
    scale: str = "scale"
    arguments: Callable = lambda *shapes: shapes
    formula: str = ""  # its CDF, as a paper would print it


FAMILIES = {
    "weibull": Family(stats.weibull_min, {"shape": (0.6, 8)}),
    "exponential": Family(stats.expon, {}, "rate"),
    "lognormal": Family(stats.lognorm, {"sigma": (0.05, 1.5)}, "mu"),
    "gamma": Family(stats.gamma, {"shape": (0.6, 6)}, "rate"),
    "loglogistic": Family(stats.burr12, {"shape": (2, 8)}, arguments=lambda c: (c, 1.0)),
    "rayleigh": Family(stats.rayleigh, {}),
    "gompertz": Family(stats.gompertz, {"shape": (0.02, 2)}, "rate"),
    "lomax": Family(stats.lomax, {"shape": (2.5, 6)}),
    "burr_xii": Family(stats.burr12, {"c": (1.5, 4), "k": (1.5, 3)}),
    "exponentiated_weibull": Family(
        stats.exponweib, {"shape": (0.8, 3), "power": (0.7, 3)}, arguments=lambda c, a: (a, c)
    ),
    "birnbaum_saunders": Family(stats.fatiguelife, {"shape": (0.1, 1.2)}),
    "printed_gompertz": Family(
        stats.gompertz, {"b": (1e-3, 2)}, "rate", formula="1 - exp(-b*(exp(rate*t) - 1))"
    ),
    "printed_power": Family(
        stats.exponweib,
        {"a": (0.7, 4)},
        "rate",
        arguments=lambda a: (a, 1.0),
        formula="(1 - exp(-rate*t))^a",
    ),
}
# From a time scale to each kind of scale parameter, and back.
_SCALES = {
    "scale": (lambda time: time, lambda value: value),
    "rate": (np.reciprocal, np.reciprocal),
    "mu": (np.log, np.exp),
}


@cache
def define_formulas():
    """Make the formula families known by their names, and keep them alive."""
    formulas = {name: family.formula for name, family in FAMILIES.items() if family.formula}
    return [bl.Family.from_formula(name, cdf=cdf) for name, cdf in formulas.items()]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _suffix(path):
    return f"[{'.'.join(path)}]" if path else ""


@dataclass
class Model:
    """A family's name, or a kind of combined life and its members. Modes have `labels`."""

    kind: str
    members: list = field(default_factory=list)
    labels: tuple = ()

    def __str__(self):
        if self.labels:
            return ", ".join(f"{a}={b}" for a, b in zip(self.labels, self.members, strict=True))
        return f"{self.kind}({', '.join(map(str, self.members))})" if self.members else self.kind

    @property
    def size(self):
        """The number of families in it."""
        return sum(member.size for member in self.members) or 1

    def has(self, kind):
        return self.kind == kind or any(member.has(kind) for member in self.members)

    def _below(self, path):
        """Return each member with its path, which gives its parameters their suffix."""
        if len(self.members) == 1:
            return [(self.members[0], path)]
        labels = self.labels or [str(number + 1) for number in range(len(self.members))]
        return [(m, (*path, label)) for m, label in zip(self.members, labels, strict=True)]

    def draw_truth(self, rng, time, has_load, path=()):
        """Return values of the parameters, for lives of about this `time`."""
        truth = {}
        for member, below in self._below(path):
            spread = {"mixture": 10, "shifted": 10}.get(self.kind, 1.6)
            factor = log_uniform(rng, 1 / spread, 1 if self.kind == "shifted" else 1.6)
            truth |= member.draw_truth(rng, time * factor, has_load, below)
        if self.kind == "mixture":
            truth["weight" + _suffix((*path, "1"))] = rng.uniform(0.2, 0.8)
        own = {}
        if self.kind == "defective":
            own["fraction"] = log_uniform(rng, 0.08, 0.9)
        if self.kind == "shifted":
            own["threshold"] = time * rng.uniform(0.1, 1.2)
        if family := FAMILIES.get(self.kind):
            own = {name: log_uniform(rng, *ends) for name, ends in family.shapes.items()}
            time /= family.distribution.median(*family.arguments(*own.values()))
            if has_load:
                own |= {"intercept": np.log(time), "load": rng.uniform(-1, 0.2)}
            else:
                own[family.scale] = _SCALES[family.scale][0](time)
        return truth | {name + _suffix(path): float(value) for name, value in own.items()}

    def life(self, values, stress, path=()):
        """Return the reference's life, from a column of values for each parameter."""
        members = {
            below[-1] if below else "": m.life(values, stress, below)
            for m, below in self._below(path)
        }

        def value(name):
            return values[name + _suffix(path)]

        match self.kind, list(members.values()):
            case "defective", each:
                return lives.Mixture(each, [value("fraction")])
            case "shifted", [life]:
                return lives.Shifted(life, value("threshold"))
            case "mixture", each:
                weight = values["weight" + _suffix((*path, "1"))]
                return lives.Mixture(each, [weight, 1 - weight])
            case "competing" | "modes", _:
                return lives.Competing(members)
        family = FAMILIES[self.kind]
        arguments = family.arguments(*map(value, family.shapes))
        if "intercept" + _suffix(path) in values:
            scale, coefficient = np.exp(value("intercept")), value("load")
        else:
            scale, coefficient = _SCALES[family.scale][1](value(family.scale)), 0.0
        return lives.Standard(family.distribution, arguments, scale, coefficient, stress)


def draw_family(rng):
    is_usual = rng.random() < 0.5
    return Model(str(rng.choice(list(FAMILIES)[:3] if is_usual else list(FAMILIES))))


def draw_life(rng, kinds=("shifted", "defective", "mixture", "competing"), chance=0.6):
    """Return a family or, with this chance, a combined life. Its members may be combined too."""
    if not kinds or rng.random() > chance:
        return draw_family(rng)
    kind = str(rng.choice(kinds))
    others = [other for other in kinds if other != kind]
    count = 2 if kind in ("mixture", "competing") else 1
    return Model(kind, [draw_life(rng, others, 0.15) for _ in range(count)])
