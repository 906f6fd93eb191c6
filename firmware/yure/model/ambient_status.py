"""The [ambient] table of node.toml, and what a heartbeat says of the house's natural frequency."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.parsing.settings import Settings
from yure.wording.notes import Note, note

SHORTEST_RUN_S = 60
LONGEST_RUN_S = 600

Source: TypeAlias = Literal["ambient", "wind", "earthquake"]


class AmbientSettings(Settings, frozen=True):
    enabled: bool = True
    hour: Annotated[int, Meta(ge=0, le=23)] = 3  # of the nightly run, in the node's time zone
    duration_s: Annotated[float, Meta(ge=SHORTEST_RUN_S, le=LONGEST_RUN_S)] = LONGEST_RUN_S


class AxisTrend(Values, frozen=True):
    """The latest first mode along one axis, set against the house's history."""

    utc_s: float = field(name="t")
    source: Source = field(name="s")
    frequency_hz: float = field(name="f")
    corrected_hz: float = field(name="c")  # at the history's mean temperature
    baseline_hz: float | None = field(name="b", default=None)  # None while it is being learnt
    damping_ratio: float | None = field(name="h", default=None)
    temperature_c: float | None = field(name="k", default=None)
    change_ratio: float | None = field(name="r", default=None)  # set only for a lasting change
    changed_utc_s: float | None = field(name="rt", default=None)


class AmbientStatus(Values, frozen=True):
    utc_s: float = field(name="t")  # of the last attempt
    x: AxisTrend | None = None
    y: AxisTrend | None = None
    reason: Note | None = field(name="n", default=None)  # why that attempt gave nothing

    def along(self, axis: Axis) -> AxisTrend | None:
        return self.x if axis == "x" else self.y

    def notes(self) -> list[Note]:
        """A sentence for each lasting change, then the reason for a failed attempt."""
        changes = [
            note(
                "ambient.fell" if trend.change_ratio < 0 else "ambient.rose",
                axis=axis,
                change=abs(trend.change_ratio),
            )
            for axis in AXES
            if (trend := self.along(axis)) and trend.change_ratio is not None
        ]
        return [*changes, self.reason] if self.reason else changes
