"""How a sample came about, and what follows from that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Scheme:
    """A constructor's name, and its settings beside the times. The settings give the answers."""

    name: str
    title: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def record_kind(self) -> str | None:
        """Of one series of records, whether they are upper or lower."""
        kind = self.settings.get("kind")
        return kind if isinstance(kind, str) else None

    @property
    def record_order(self) -> int:
        """The k of k-records."""
        return self.settings.get("k", 1)

    @property
    def has_records(self) -> bool:
        """Whether rows depend on each other, so that they are no independent sample."""
        return bool(self.record_kind or self.settings.get("dependent"))

    @property
    def is_combined(self) -> bool:
        return "dependent" in self.settings

    @property
    def withdraws_units(self) -> bool:
        """Whether survivors leave the test before it stops."""
        return "removed" in self.settings

    @property
    def removals(self) -> np.ndarray | None:
        """The units that left at each failure, unless a time limit could cut that plan short."""
        return None if self.settings.keys() & {"end", "latest"} else self.settings.get("removed")

    @property
    def plan(self) -> str | None:
        """The name of the plan that runs this test again, if it followed one."""
        if self.name == "hybrid":
            return f"progressive_hybrid{self.settings['kind']}"
        is_planned = self.settings and not (self.is_combined or "inspections" in self.settings)
        return self.name if is_planned else None
