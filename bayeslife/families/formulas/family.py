"""The `Family` that a user's formula defines.

Building it parses the formula, checks that it is a distribution and rewrites it for accuracy. It
also detects, numerically, the structure that a hand-written family declares: a scale parameter, a
parameter that is a power of S(t) or of F(t), and a heavy tail.
"""

import re
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families import numerical_methods
from bayeslife.families.base import Family
from bayeslife.families.formulas import probes
from bayeslife.families.formulas.evaluation import Evaluation
from bayeslife.families.formulas.expressions import ONE, ZERO, Node
from bayeslife.families.formulas.parsing import parse
from bayeslife.families.formulas.trees import as_printed, trees_of
from bayeslife.families.supports import Support, as_range, as_support
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import POSITIVE, REAL
from bayeslife.numerics.xp import Array
from bayeslife.support import limits
from bayeslife.support.notation import as_mapping, canonical

DEFINED: dict[str, "FormulaFamily"] = {}
"""The latest family of each name, so that it can be spelled, as in ``defective(lindley)``."""

_WITHOUT_A_UNIT = (1e-3, 1e3)  # the plausible range of a parameter that may have a time unit
_CLIPPED = 1e90  # a log beyond which `Evaluation` no longer follows a formula


class Definition(NamedTuple):
    name: str
    kind: str
    formula: str
    support: Support
    bounds: tuple[tuple[str, tuple[float, float]], ...]

    def arguments(self) -> dict[str, Any]:
        """Return what `Family.from_formula` takes."""
        limits = {"support": self.support, "bounds": dict(self.bounds)}
        return {"name": self.name, self.kind: self.formula, **limits}


class FormulaFamily(Family):
    """A family whose functions are computed by `Trees`, the rewritten forms of its formula."""

    def __init__(self, definition: Definition) -> None:
        formula, names = parse(definition.formula)
        _require_names(definition, formula, names)
        self.definition = definition
        self._set(name=definition.name, parameters=names, support=definition.support)
        self._set(bounds=dict(definition.bounds))
        self._real = [name for name in names if self.is_real(name)]
        self._unit = dict[str, float]()
        self._power = ONE

        self._printed = as_printed(formula, definition.kind)
        wide = self._probes(probes.WIDE)
        probes.require_distribution(formula, definition.kind, wide)
        self._trees = trees_of(self._printed, wide)
        self._find_structure(self._probes(probes.TYPICAL))
        # The first rewriting assumed that this parameter is positive, but it is the log of a scale,
        # and may be negative.
        if self.real_parameters:
            self._trees = trees_of(self._printed, self._probes(probes.WIDE))

    def _probes(self, reach: float) -> probes.Probes:
        low, high = map(probes.as_end, self.definition.support)
        bounds = {name: self.bounds_of(name) for name in self.parameters}
        return probes.Probes(bounds, (low or ZERO, high), reach)

    def _set(self, **members: Any) -> None:
        vars(self).update(members)  # a subclass of `Family` would give these as class attributes

    def __getstate__(self) -> Definition:
        return self.definition

    def __reduce__(self) -> tuple[Any, ...]:
        return _built, (self.definition,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FormulaFamily) and self.definition == other.definition

    def __hash__(self) -> int:
        return hash(self.definition)

    def _find_structure(self, trials: probes.Probes) -> None:
        def logs(function: str, z: np.ndarray, values: probes.Values) -> np.ndarray:
            return self._trees.log(function, trials.at(z, values)) + 0 * z

        log_sf = partial(logs, "sf")
        log_cdf = partial(logs, "cdf")
        self._set(survival_power=probes.find_power(log_sf, trials))
        self._set(cdf_power=None if self.survival_power else probes.find_power(log_cdf, trials))
        free = [name for name in self.parameters if self.bounds_of(name) in (POSITIVE, REAL)]
        near, middle, far = log_sf(np.array([[200.0], [300.0], [400.0]]), trials.values)
        falls_as_a_power_at_most = (middle - far <= 1.001 * (near - middle)) & (far > -_CLIPPED)
        self._is_heavy = self.support[1] is None and falls_as_a_power_at_most.any()
        scale = probes.find_scale(log_sf, trials, free)
        if scale:
            name, self._power, is_log = scale
            self._unit = {name: np.float64(0.0 if is_log else 1.0)}
            self._real += [name] * is_log
            bounds = {other: ends for other, ends in self.bounds.items() if other != name}
            self._set(scale_parameter=name, real_parameters=(name,) * is_log, bounds=bounds)
        elif self.support[1] is None:
            self._set(plausible={n: _WITHOUT_A_UNIT for n in free if not self.is_real(n)})

    def standard_shapes(self, *args: Any, **shapes: Array) -> Mapping[str, Array]:
        """Clip positive parameters that have underflowed or overflowed to 1e-300 and 1e300.

        The tail of a very vague prior reaches such values, and the formula is at its limit there.
        """
        return {
            name: xp.minimum(xp.maximum(value, np.float64(1e-300)), np.float64(1e300))
            if self.bounds_of(name) is POSITIVE
            else value
            for name, value in shapes.items()
        }

    def _at(self, z: Array, shapes: Mapping[str, Array]) -> Evaluation:
        return Evaluation(z, self.at_scale_one(shapes), self._real)

    def _function(self, function: str, z: Array, shapes: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            return self._trees.log(function, self._at(z, shapes)) + xp.where(z > 0, 0.0, 0.0)

    def log_pdf(self, z: Array, /, **shapes: Array) -> Array:  # type: ignore[override]
        return self._function("pdf", z, shapes)

    def log_sf(self, z: Array, /, **shapes: Array) -> Array:  # type: ignore[override]
        return self._function("sf", z, shapes)

    def log_cdf(self, z: Array, /, **shapes: Array) -> Array:  # type: ignore[override]
        return self._function("cdf", z, shapes)

    @np.errstate(all="ignore")
    def log_hazard(self, z: Array, *args: Any, **shapes: Array) -> Array:
        return self._log_hazard(z, self._at(z, shapes))

    def _log_hazard(self, z: Array, there: Evaluation) -> Array:
        log_sf = self._trees.log("sf", there) + xp.where(z > 0, 0.0, 0.0)
        return xp.where(log_sf < -1e10, np.nan, self._trees.log("pdf", there) - log_sf)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, z: Array, /, **shapes: Array) -> Array:  # type: ignore[override]
        return self._trees.log_cumulative_hazard(self._at(z, shapes)) + xp.where(z > 0, 0.0, 0.0)

    def log_time(self, u: Array, /, **shapes: Array) -> Array:  # type: ignore[override]
        if xp.is_symbolic(u, *shapes.values()):
            return numerical_methods.invert_symbolically(self.on_support, u, shapes)
        if self.on_support is not self:
            return super().log_time(u, **shapes)
        return numerical_methods.invert(self._hazards, tuple(shapes), u, *shapes.values())

    def _hazards(
        self, z: np.ndarray, shapes: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        there = self._at(z, shapes)  # the two functions have most of their terms in common
        return self._trees.log_cumulative_hazard(there), self._log_hazard(z, there)

    def log_mean(self, /, **shapes: Floats) -> Floats:  # type: ignore[override]
        return super().log_mean(**shapes)  # the override keeps its released signature

    def scale_power(self, /, **shapes: Array) -> Array:  # type: ignore[override]
        return self._at(0.0, shapes).plain(self._power)

    def tail_index(self, /, **shapes: Floats) -> Floats:  # type: ignore[override]
        """Estimate the a in S(t) ~ t^-a from the slope of log S against log t, far in the tail."""
        if not self._is_heavy:
            return np.inf
        finite = {n: np.clip(v, -1e3 if self.is_real(n) else 1e-4, 1e3) for n, v in shapes.items()}
        near, far = (self.log_sf(z, **finite) for z in (1e7, 2e7))
        return np.where(far > -_CLIPPED, np.round((near - far) / 1e7, 9), np.inf)

    def forms_of(self, function: str) -> list[Node]:
        """Return the "pdf", "cdf" or "sf" as printed, and then rewritten."""
        trees = self._trees
        density = trees.alone.get("pdf", self._printed["pdf"])
        rewritten = {"cdf": trees.cdf, "sf": trees.sf, "pdf": density}
        return [self._printed[function], rewritten[function]]

    def at_scale_one(self, shapes: Mapping[str, Array]) -> dict[str, Array]:
        """Return a value for every parameter of the formula."""
        return {**shapes, **self._unit}


def _require_names(definition: Definition, formula: Node, names: tuple[str, ...]) -> None:
    if not formula.varies:
        raise InputError("The formula must depend on the time, t.")
    most = limits.FORMULA_PARAMETERS.most
    if not 0 < len(names) <= most:
        raise InputError(f"A formula needs 1 to {most} parameters, not {len(names)}.")
    reserved = r"z|u|self|modes|covariates|intercept|chain|draw|row|unit|[Bb][0-9]+|_.*"
    taken = [name for name in names if re.fullmatch(reserved, name) and name[0] != "b"]
    if taken:
        raise InputError(f"A parameter cannot be named {taken[0]!r}. Choose another letter.")
    ends = [end for end in definition.support if isinstance(end, str)]
    strangers = [name for name in (*ends, *dict(definition.bounds)) if name not in names]
    if strangers:
        raise unknown("parameter of the formula:", strangers[0], names)
    negative = [end for end in ends if dict(definition.bounds).get(end, (0,))[0] < 0]
    if negative:
        raise InputError(f"{negative[0]} is an end of the support, so it must be positive.")


@lru_cache(maxsize=64)
def _built(definition: Definition) -> FormulaFamily:
    with np.errstate(all="ignore"):
        return FormulaFamily(definition)


def from_formula(*args: Any, **kwargs: Any) -> FormulaFamily:
    """Return the `described` family, and register its name for use in the text of a model."""
    family = described(*args, **kwargs)
    DEFINED[canonical(family.name)] = family
    return family


def described(
    name: Any = None,
    cdf: Any = None,
    survival: Any = None,
    support: Any = (0, None),
    bounds: Any = None,
    **others: Any,
) -> FormulaFamily:
    """Check the arguments of `Family.from_formula`, which may come from a file."""
    if others:
        raise unknown(
            "key of a family:", min(others), ["name", "cdf", "survival", "support", "bounds"]
        )
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w -]{0,59}", name)):
        raise InputError(f"A family needs a `name` of letters and digits, not {quoted(name)}.")
    if (cdf is None) == (survival is None):
        raise InputError("Give one formula, either as `cdf` or as `survival`.")
    kind, formula = ("survival", survival) if cdf is None else ("cdf", cdf)
    parse(formula)
    given = as_mapping(bounds, "bounds", "{'lam': (-1, 1)}")
    ranges = tuple((key, as_range(ends, key)) for key, ends in given.items())
    return _built(Definition(name, kind, formula, as_support(support), ranges))
