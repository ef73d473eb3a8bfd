"""One density for many samples of the same plan, along a last axis."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.model.anchor import anchor_of
from bayeslife.model.defaults import leave_spread_open, scale_prior
from bayeslife.model.density import Density, Pin
from bayeslife.model.laws import Blend, Law
from bayeslife.model.likelihood import Term, Terms, batch_terms_of
from bayeslife.model.specification import Specification, pin_of


class Batch(NamedTuple):
    """What a density needs of its data: the likelihood, the anchors and the default prior."""

    terms: Terms
    anchor_u: np.ndarray
    anchor_log_time: np.ndarray
    pin: Pin
    scale_law: Law
    spread_is_open: np.ndarray

    @classmethod
    def of(cls, rows: Rows) -> "Batch":
        samples = [rows.take(np.s_[:, i]) for i in range(rows.count.shape[1])]
        anchors = [anchor_of(sample) for sample in samples]
        defaults = [scale_prior(*pair) for pair in zip(samples, anchors, strict=True)]
        laws = [vars(prior.law(real=False).general()) for _, prior in defaults]
        times = np.array([anchor.time for anchor in anchors])
        return cls(
            batch_terms_of(rows, times),
            np.array([anchor.b_life.u for anchor in anchors]),
            np.log(times),
            Pin(*np.transpose([pin_of(point) for point, _ in defaults])),
            Blend(**{name: np.array([law[name] for law in laws]) for name in laws[0]}),
            np.array([leave_spread_open(sample) for sample in samples]),
        )

    def density(self, specification: Specification) -> Density:
        """Return the specified model on these samples, each with its own default prior."""
        density = replace(
            specification.density,
            terms=self.terms,
            anchor_u=self.anchor_u,
            anchor_log_time=self.anchor_log_time,
        )
        name = list(density.laws)[-1]
        if not (density.scale_is_free and name in specification.defaults):
            return density
        return replace(density, laws={**density.laws, name: self.scale_law}, pin=self.pin)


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
        pin=density.pin and Pin(*map(pick, density.pin)),
        anchor_u=pick(density.anchor_u),
        anchor_log_time=pick(density.anchor_log_time),
    )
