"""How far the house leans and its ground has tilted, from gravity as the sensors read it at rest.

A chip's zero also moves with heat and age. So each change between two readings is booked by what
happened in between, and only what an earthquake can have done counts. docs/status.md has the table.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import msgspec
from msgspec.structs import replace

from yure.arrays import GRAVITY_M_S2
from yure.model.house import House, Sensor
from yure.model.lean import PriorLean
from yure.model.result import AXES, Verdict
from yure.verdict.thresholds import Threshold, threshold
from yure.wording.notes import Note, note

# By the ADXL355's data sheet, 30 °C moves its zero by up to 1/220, and ten years by 1/500.
_WANDER_RAD = 1 / 150
_NEGLIGIBLE_RAD = 1 / 1000
_REPORTED_RAD = 1 / 100
_GAIN_CHANGE = 0.05

# What lay between two readings: strong shaking or the hour after it; time not watched; the hour
# after that, in which a chip warms up again; nothing; a slip that the analysis saw.
Between: TypeAlias = Literal["shaking", "unwatched", "warming", "nothing", "slip"]


class _Zero(msgspec.Struct, frozen=True):
    """One channel at rest, and the sums of its changes by their cause, in m/s²."""

    first: float
    last: float
    sure: float = 0.0
    doubtful: float = 0.0  # small steps across time not watched
    slipped: float = 0.0

    @property
    def counted(self) -> float:
        """Never more than the channel has really moved, so errors of booking cannot pile up."""
        wander = _WANDER_RAD * GRAVITY_M_S2
        total = self.last - self.first
        sure = min(max(self.sure, min(total, 0.0) - wander), max(total, 0.0) + wander)
        rest = total - sure - self.slipped
        doubtful = min(max(self.doubtful, min(rest, 0.0)), max(rest, 0.0))
        return sure + math.copysign(max(0.0, abs(doubtful) - wander), doubtful)


class Excess(NamedTuple):
    kind: str
    size_rad: float
    status: Verdict
    reason: Note


class Plumb(msgspec.Struct, frozen=True):
    """By channel, so that a new description of the house moves nothing."""

    zeros: dict[str, _Zero] = {}
    raised: dict[str, tuple[float, Verdict]] = {}  # of each kind, the last excess that was told

    def booked(self, sensor: Sensor, rest_m_s2: Mapping[str, float], between: Between) -> "Plumb":
        """With a new reading of one sensor. `rest_m_s2` must hold its channels."""
        names = channels(sensor)
        zeros = {n: self.zeros.get(n) or _Zero(rest_m_s2[n], rest_m_s2[n]) for n in names}
        sudden = math.hypot(*(rest_m_s2[n] - zeros[n].last for n in names[:2])) / GRAVITY_M_S2
        account = {
            "shaking": "sure",
            "unwatched": "sure" if sudden >= _WANDER_RAD else "doubtful",
            "warming": "slipped" if sudden >= _WANDER_RAD else "doubtful",
            "nothing": "slipped" if sudden >= _WANDER_RAD else None,
            "slip": "slipped",
        }[between]
        for name, zero in zeros.items():
            change = rest_m_s2[name] - zero.last
            sums = {account: getattr(zero, account) + change} if account else {}
            zeros[name] = replace(zero, last=rest_m_s2[name], **sums)
        return replace(self, zeros=self.zeros | zeros)

    def with_lean(self, sensor: Sensor, lean_ratios: tuple[float, float]) -> "Plumb":
        """The analysis has told the storey's own lean from its sensor's slip."""
        zeros = dict(self.zeros)
        for axis, ratio in zip(AXES, lean_ratios, strict=True):
            name, sign = sensor.channel(axis)
            if zero := zeros.get(name.casefold()):
                own = -sign * ratio * GRAVITY_M_S2
                moved = replace(zero, sure=zero.sure + own, slipped=zero.slipped - own)
                zeros[name.casefold()] = moved
        return replace(self, zeros=zeros)

    def differs_from(self, other: "Plumb") -> bool:
        """By enough to be worth a write."""
        return (self.raised, self.zeros.keys()) != (other.raised, other.zeros.keys()) or any(
            abs(zero.last - other.zeros[name].last) > _NEGLIGIBLE_RAD * GRAVITY_M_S2
            for name, zero in self.zeros.items()
        )

    def lean(self, house: House) -> PriorLean:
        tilt = self._tilt_rad(house)
        storeys: dict[int, tuple[float, float]] = {}
        for sensor in house.sensors:
            if sensor.level and sensor.mount == "post":
                both = (storeys.get(sensor.level, (0.0, 0.0)), self._against(sensor, tilt))
                storeys[sensor.level] = max(both, key=lambda pair: math.hypot(*pair))
        return PriorLean(
            {n: pair for n, pair in storeys.items() if math.hypot(*pair) > _NEGLIGIBLE_RAD},
            tilt if math.hypot(*tilt) > _NEGLIGIBLE_RAD else (0.0, 0.0),
        )

    def news(self, house: House) -> list[Excess]:
        """The limits that are passed, and by more than was told before."""
        worst = {e.kind: e for e in sorted(self._excesses(house), key=lambda e: e.size_rad)}
        return [
            excess
            for kind, excess in worst.items()
            if (told := self.raised.get(kind)) is None
            or excess.size_rad > told[0] + _WANDER_RAD
            or (excess.status, told[1]) == ("red", "yellow")
        ]

    def told(self, excess: Excess) -> "Plumb":
        return replace(self, raised={**self.raised, excess.kind: (excess.size_rad, excess.status)})

    def notices(self, house: House) -> Iterator[Note]:
        """What has changed without counting against the house."""
        for sensor in house.sensors:
            zeros = [self.zeros[name] for name in channels(sensor) if name in self.zeros]
            if len(zeros) < 3:
                continue
            first = math.hypot(*(zero.first for zero in zeros))
            change = math.hypot(*(zero.last for zero in zeros)) / max(first, 1e-9) - 1
            slipped = math.hypot(*(zero.slipped for zero in zeros[:2])) / GRAVITY_M_S2
            slow = [z.last - z.first - z.counted - z.slipped for z in zeros[:2]]
            if first > GRAVITY_M_S2 / 2 and abs(change) > _GAIN_CHANGE:
                yield note("node.sensor_gain", sensor=sensor.name, ratio=1 + change)
            elif slipped > 2 * _REPORTED_RAD:
                yield note("node.sensor_moved", sensor=sensor.name, deg=math.degrees(slipped))
            elif (slow_rad := math.hypot(*slow) / GRAVITY_M_S2) > _REPORTED_RAD:
                yield note("node.slow_tilt", sensor=sensor.name, value=slow_rad)

    def _excesses(self, house: House) -> Iterator[Excess]:
        lean, limits = self.lean(house), house.applied_limits

        def over(kind: str, size_rad: float, limit: Threshold, **place: object) -> Iterator[Excess]:
            if (status := limit.colour(size_rad)) != "green":
                passed = getattr(limit, status)
                reason = note(f"status.{kind}", value=size_rad, limit=passed, **place)
                yield Excess(kind, size_rad, "unknown" if kind == "floor" else status, reason)

        residual = threshold(limits, "residual")
        yield from over("tilt", math.hypot(*lean.tilt_rad), threshold(limits, "tilt"))
        for storey, pair in lean.storey_ratios.items():
            for axis, ratio in zip(AXES, pair, strict=True):
                yield from over("lean", abs(ratio), residual, storey=storey, axis=axis)
        for sensor in house.sensors:
            # A floor stays level while its storey leans, so its tilt proves nothing, but is odd.
            if sensor.level and sensor.mount != "post":
                size_rad = math.hypot(*self._against(sensor, lean.tilt_rad))
                yield from over("floor", size_rad, residual, sensor=sensor.name)

    def _tilt_rad(self, house: House) -> tuple[float, float]:
        lowest = [s for s in house.above_bearings().sensors if s.level == 0]
        tilts = (self._against(sensor, (0.0, 0.0)) for sensor in lowest)
        # Of several, the least: the ground moves them all, and a knock only one.
        return min(tilts, key=lambda pair: math.hypot(*pair), default=(0.0, 0.0))

    def _against(self, sensor: Sensor, tilt_rad: tuple[float, float]) -> tuple[float, float]:
        def along(axis: str) -> float:
            name, sign = sensor.channel(axis)
            zero = self.zeros.get(name.casefold())
            return -sign * zero.counted / GRAVITY_M_S2 if zero else 0.0

        return along("x") - tilt_rad[0], along("y") - tilt_rad[1]


def channels(sensor: Sensor) -> list[str]:
    return [sensor.channel(axis)[0].casefold() for axis in "xyz"]
