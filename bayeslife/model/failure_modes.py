"""Competing risks with known causes: the failure mode of each row, and the family of each mode.

The user names a column of causes, and gives either one family for all modes or a family for each.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayeslife.combined.combination import (
    Combination,
    Component,
    ComponentData,
    Model,
    Node,
    nodes_of,
)
from bayeslife.combined.parsing import as_model, labels_of
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, nearest, quoted
from bayeslife.families.conditions import Conditions
from bayeslife.model.factorisation import Factorisation
from bayeslife.model.likelihood import Contributions, ModelRows, contributions_of
from bayeslife.support import limits
from bayeslife.support.notation import as_label

_REQUIREMENT = (
    "The exact method can fit the modes one by one only if every failure has a known mode and an "
    "exact time, and the data have no cutoff (right truncation)."
)


def causes_in(sample: Sample, column: str) -> np.ndarray:
    """Return the mode of each listed row. A survivor has none, whatever its cell says."""
    assert sample.listed is not None
    levels, codes = np.unique(sample.columns[column], return_inverse=True)
    labels = np.array([as_label(v) if v == v else "" for v in levels.tolist()], dtype=object)
    return np.where(sample.listed.running | (sample.listed.count == 0), "", labels[codes])


def require_same_outcome(models: Iterable[Model], column: str | None) -> None:
    """Refuse to compare models if only some of them would explain the causes of failure."""
    if column is None and any(map(labels_of, models)):
        raise InputError(
            "A model of the times and the modes cannot be compared with a model of the times "
            "alone. Give modes= (--modes) for all the families, or use competing(family, family), "
            "which needs no column of modes."
        )


def label_of(mode: str) -> str:
    """Return what follows a quantity of this mode alone, such as ``[wear]``."""
    return Node(path=(mode,)).label


@dataclass(frozen=True, eq=False)
class FailureModes:
    """The modes of a model's rows. A model without modes has one of these too, which is empty."""

    column: str | None = None
    causes: np.ndarray = field(default_factory=lambda: np.empty(0, object))  # "" if not known
    labels: tuple[str, ...] = ()  # in the model's order

    @classmethod
    def of(cls, column: str, causes: np.ndarray) -> "FailureModes":
        return cls(column, causes, tuple(sorted(set(causes) - {""})))

    def __bool__(self) -> bool:
        return bool(self.labels)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {self.column: self.causes} if self.column else {}

    def matched(self, model: Model) -> tuple[Model, "FailureModes"]:
        """Return the model with one life for each mode, and the modes in that model's order."""
        column = quoted(self.column)
        seen = self.labels
        labels = labels_of(model)
        if self.column is None:
            if labels:
                raise InputError(
                    "A family for each mode needs the column of causes, as in modes='mode' "
                    "(--modes). If causes were not recorded, fit competing(family, family)."
                )
            return model, self
        if not labels and not 0 < len(seen) <= limits.MODES.most:
            raise InputError(
                f"The failures have {len(seen):,} modes in {column}, and 1 to {limits.MODES.most} "
                "can be fitted. A mode that has not been seen yet can be named in a dict of "
                "families."
            )
        if not labels:
            return as_model(dict.fromkeys(seen, model)), self
        missing = [mode for mode in seen if mode not in labels]
        if missing:
            guess = nearest(missing[0], set(labels) - set(seen))
            hint = f" Is {guess!r} meant for it?" if guess else ""
            raise InputError(
                f"{column} has the mode {quoted(missing[0])}, which has no family.{hint}"
            )
        return model, replace(self, labels=tuple(labels))

    def indices(self) -> np.ndarray | None:
        """Return the index of each row's mode, as `ModelRows` takes it."""
        if not self:
            return None
        places = np.full(len(self.causes), -1)
        for place, mode in enumerate(self.labels):
            places[self.causes == mode] = place
        return places

    def rows_of(self, rows: Rows, *modes: str) -> Rows:
        """Return the rows for some modes alone, with all other failures treated as censored."""
        return rows.censored(~np.isin(self.causes, modes))

    def rows_explained_by(self, node: Node, rows: Rows) -> Rows:
        """Return the rows with only those failures that this node of the model may explain."""
        own = [mode for mode in node.path[:1] if mode in self.labels]
        return self.rows_of(rows, *own, "") if own else rows

    def designed_out(self, conditions: Conditions, absent: Sequence[str]) -> Conditions:
        """Return the conditions under which exactly these modes do not act."""
        return replace(conditions, absent=tuple(map(label_of, absent))) if self else conditions

    def factorisation(
        self, data: ModelRows, whole: Contributions, are_coupled: bool
    ) -> Factorisation:
        """Return the likelihood of each mode when the other failures count as censored.

        `whole` is the likelihood of all the modes. `are_coupled` says that the modes share a
        variable, such as a random effect, so that they cannot be fitted apart.
        """
        if not self:
            return Factorisation()
        rows = data.rows
        by_mode = tuple(
            contributions_of(ModelRows(self.rows_of(rows, mode), data.conditions))
            for mode in self.labels
        )
        is_plain = rows.running | (rows.exact & (self.causes != ""))
        is_exact = bool(is_plain.all() and np.isinf(rows.cutoff).all() and not are_coupled)
        # If masked failures outnumber those of a mode, it could explain quite different failures.
        is_mostly_masked = _without_a_mode(whole) > min(map(_without_a_mode, by_mode))
        return Factorisation(by_mode, is_exact, is_mostly_masked, _REQUIREMENT)

    def component_data(
        self, model: Model, pooled: Rows, rows: Rows
    ) -> dict[Component | Combination, ComponentData]:
        """Return, for each node of the model's tree, the data that its default priors are based on.

        `pooled` are the sample's rows, and `rows` those that the `causes` belong to.
        """

        def below(
            node: Component | Combination, data: ComponentData
        ) -> Iterator[tuple[Component | Combination, ComponentData]]:
            yield node, data
            if isinstance(node, Combination):
                for member in node.members:
                    if labels_of(node):
                        yield from below(member, ComponentData(self.rows_of(rows, member.path[0])))
                    else:
                        yield from below(member, node.kind.data_for_members(data))

        return dict(below(nodes_of(model)[-1], ComponentData(pooled)))

    def describe(self, rows: Rows) -> str:
        if not self:
            return ""
        counts = rows.count * ~rows.running
        tally = [f"{counts @ (self.causes == mode):,.0f} {mode}" for mode in self.labels]
        masked = counts @ (self.causes == "")
        if masked:
            tally.append(f"{masked:,.0f} masked")
        return f"failures by {self.column}: {', '.join(tally)}"


def _without_a_mode(contributions: Contributions) -> float:
    """Count the failures whose factors name no mode."""
    kinds = ("density", "cdf", "interval")
    return float(sum(contributions[kind].weight.clip(0).sum() for kind in kinds))
