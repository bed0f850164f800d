"""What a study measures of each set, beyond its size and its CPU time.

Each measure is declared in a file of its own, and listed here. docs/architecture.md says how.
"""

from dataclasses import dataclass, field
from typing import Any

from bpsbench.measures.measure import AnyMeasure
from bpsbench.measures.operability import Meshed, Operability, OpfFields
from bpsbench.measures.setting_updates import SettingFields, SettingUpdates, WithoutSet

MEASURES: tuple[type[AnyMeasure], ...] = (SettingUpdates, Operability)


@dataclass(repr=False)
class MeasuredFields(OpfFields, SettingFields):
    """The fields that ``Run`` inherits. Those of the first base class come last in its columns."""


@dataclass(repr=False, kw_only=True)
class Baselines:
    """The fields that ``Results`` inherits: under each measure's ``baseline_key``, by case."""

    without_set: dict[str, WithoutSet] = field(default_factory=dict)
    meshed: dict[str, Meshed] = field(default_factory=dict)

    def baselines(self, measure: type[AnyMeasure]) -> dict[str, Any]:
        by_case: dict[str, Any] = getattr(self, measure.baseline_key)
        return by_case
