"""What the hub reads of a node's report on itself, and its house's natural frequencies."""

import math
from collections.abc import Mapping

import msgspec
from sqlalchemy import Connection

from yure.errors import InputError
from yure.link import messages
from yure.model.ambient_status import AmbientStatus, AxisTrend
from yure.model.result import AXES, Verdict
from yure.model.services import PowerStatus
from yure.wording.notes import Note
from yure_hub.store.sets import update_all, upsert
from yure_hub.store.tables import frequencies, houses


class Health(msgspec.Struct, frozen=True, omit_defaults=True):
    """The part of yure.model.heartbeat.Heartbeat that the hub keeps. It seldom changes."""

    verdict: Verdict | None = None  # the lamp
    event: str | None = None
    problems: tuple[Note, ...] = ()
    charges_ratio: tuple[float, ...] = ()  # of the batteries, the lead's first, to a tenth


class _SensorHealth(msgspec.Struct, frozen=True):
    fault: Note | None = None


class _Peer(msgspec.Struct, frozen=True):
    heartbeat: "HealthReport | None" = None


class HealthReport(Health, frozen=True):
    """The part that it reads; the rest is free to change."""

    uptime_s: float = 0.0
    sensors: tuple[_SensorHealth, ...] = ()
    peers: tuple[_Peer, ...] = ()
    ambient: AmbientStatus | None = None
    power: PowerStatus | None = None

    def kept(self) -> bytes:
        reports = [self, *(peer.heartbeat for peer in self.peers if peer.heartbeat)]
        charges = [report.power.charge_ratio for report in reports if report.power]
        rounded = tuple(
            round(ratio, 1) for ratio in charges if ratio is not None and 0 <= ratio <= 1
        )
        return msgspec.msgpack.encode(Health(self.verdict, self.event, self.problems, rounded))

    def has_all_sensors(self) -> bool:
        return not any(sensor.fault for sensor in self.sensors) and all(
            peer.heartbeat and peer.heartbeat.has_all_sensors() for peer in self.peers
        )

    def trends(self) -> dict[str, AxisTrend]:
        found = {axis: self.ambient.along(axis) for axis in AXES} if self.ambient else {}
        return {axis: trend for axis, trend in found.items() if trend and _is_sound(trend)}


def read(data: bytes | None) -> HealthReport:
    """A node whose report this release cannot read is alive all the same."""
    try:
        return HealthReport() if data is None else messages.decode(data, HealthReport)
    except InputError:
        return HealthReport(problems=(Note("hub.health_unreadable"),))


def keep_frequencies(connection: Connection, reports: Mapping[int, HealthReport]) -> None:
    """`reports` are by house."""
    rows, changes = [], []
    for house_id, report in reports.items():
        trends = report.trends()
        rows += [
            {
                "house_id": house_id,
                "axis": axis,
                "measured_s": t.utc_s,
                "frequency_hz": t.frequency_hz,
                "corrected_hz": t.corrected_hz,
                "baseline_hz": t.baseline_hz,
                "changed_s": None if t.change_ratio is None else t.changed_utc_s or t.utc_s,
            }
            for axis, t in trends.items()
        ]
        if trends:  # the lowest, because a fall is the change that may be damage
            ratios = [t.change_ratio for t in trends.values() if t.change_ratio is not None]
            changes.append({"id": house_id, "frequency_change_ratio": min(ratios, default=None)})
    upsert(connection, frequencies, rows)
    update_all(connection, houses, changes)


def _is_sound(trend: AxisTrend) -> bool:
    hertz = (trend.frequency_hz, trend.corrected_hz, trend.baseline_hz or 1.0)
    times_s = (trend.utc_s, trend.changed_utc_s or 0.0)
    return (
        all(0 < value < 1e4 for value in hertz)
        and all(0 <= value < 1e11 for value in times_s)
        and math.isfinite(trend.change_ratio or 0.0)
    )
