"""One row of a training plan."""

from dataclasses import dataclass
from typing import Any

IS_SET, WAS_PLANNED = "the setting says so", "the earlier plan says so"  # two common reasons


@dataclass(frozen=True)
class Choice:
    """One decision. `summary` is its value in a few words."""

    value: Any  # plain data, as JSON has it
    summary: str
    reason: str
    setting: str  # the component's setting that overrides it
