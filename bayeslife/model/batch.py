"""One density for many samples of the same plan, along a last axis."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.model.anchor import anchor_of
from bayeslife.model.density import Density
from bayeslife.model.laws import Law
from bayeslife.model.likelihood import Term, batch_terms_of
from bayeslife.model.specification import Specification


def data_parts(rows: Rows) -> dict[str, Any]:
    """Return the fields of a `Density` that depend on the data alone."""
    columns = [rows.take(np.s_[:, i]) for i in range(rows.count.shape[1])]
    anchors = [anchor_of(column) for column in columns]
    times = np.array([anchor.time for anchor in anchors])
    return {
        "terms": batch_terms_of(rows, times),
        "anchor_u": np.array([anchor.b_life.u for anchor in anchors]),
        "anchor_log_time": np.log(times),
    }


def for_batch(specification: Specification, parts: dict[str, Any]) -> Density:
    """Return the specified model on a batch, moving a default prior to each sample's anchor."""
    density = replace(specification.density, **parts)
    name, law = list(density.laws.items())[-1]
    if not (density.scale_is_free and name in specification.defaults):
        return density
    shift = density.anchor_log_time - specification.density.anchor_log_time
    centred: Any = {"mu": law.centre() + shift}
    return replace(
        density, laws={**density.laws, name: replace(law, **centred)}, prior_u=density.anchor_u
    )


def take(density: Density, members: np.ndarray) -> Density:
    """Return the density of some members of a batch."""

    def pick(value: Any) -> Any:
        return value[..., members] if np.ndim(value) else value

    def pick_law(law: Law) -> Law:
        return replace(law, **{field.name: pick(getattr(law, field.name)) for field in fields(law)})

    return replace(
        density,
        terms={
            k: Term(tuple(map(pick, t.log_times)), pick(t.weight)) for k, t in density.terms.items()
        },
        laws={name: pick_law(law) for name, law in density.laws.items()},
        **{
            name: pick(getattr(density, name))
            for name in ("prior_u", "anchor_u", "anchor_log_time")
        },
    )
