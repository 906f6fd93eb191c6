"""What the guided installation has found so far. It outlives a restart."""

import math
import threading
import time
from dataclasses import dataclass

from msgspec import field
from msgspec.structs import replace

from yure import __version__
from yure.errors import YureError
from yure.model.house import House
from yure.model.record import Record
from yure.model.values import Values
from yure.node.checks.lamp import LampTest, check_lamp
from yure.node.checks.level import gravity_m_s2
from yure.node.checks.outcome import Check, worst
from yure.node.checks.placement import Spot, Tapped, still_valid, with_tap
from yure.node.checks.power import check_battery
from yure.node.checks.survey import GLANCE_S, survey
from yure.node.checks.system import check_hub
from yure.node.checks.taps import APART_S, agreed, find_taps
from yure.node.monitor.ambient import AmbientJob
from yure.node.service import Node

_FILE = "installation"
_LISTEN_S = 30.0
_WINDOW_S = 12.0
_LAST_TAP_S = 3.0  # the installer may tap once more before looking at the phone


class Commissioning(Values, frozen=True):
    utc_s: float
    installer: str
    remarks: str
    node: str
    software: str
    house: House
    checks: tuple[Check, ...]
    ambient_measured: bool
    frequencies_hz: dict[str, float]  # the first mode along each axis
    contact: str = ""  # the installer's, for the family

    @property
    def passed(self) -> bool:
        return worst(self.checks) != "fail"


class _InstallationFile(Values, frozen=True):
    tapped: dict[str, Tapped] = field(default_factory=dict)
    record: Commissioning | None = None
    lamp: LampTest | None = None


@dataclass(frozen=True)
class Heard:
    count: int
    over: bool = False


class Installation:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._lock = threading.RLock()
        self._surveying = threading.Lock()
        self._surveyed_s = -math.inf
        self._kept = node.state.load(_FILE, _InstallationFile) or _InstallationFile()
        self._listening: tuple[Spot, float] | None = None  # where, and since when
        self.missed_taps = False
        self._presses = 0  # when the lamp's test was last answered

    @property
    def record(self) -> Commissioning | None:
        return self._kept.record

    @property
    def is_commissioned(self) -> bool:
        record = self.record
        return record is not None and record.passed and record.house == self._node.house

    def is_first(self) -> bool:
        """Whether the page is still installing a new house, which the label's code may do."""
        settings = self._node.settings
        fresh = self.record is None and not self._node.journal.is_bad_news
        return fresh and (settings.house is None or settings.await_commissioning)

    @property
    def lamp_test(self) -> LampTest | None:
        return self._kept.lamp

    def note_lamp(self, fitted: bool, noticed: tuple[str, ...]) -> None:
        presses = self._node.annunciator.presses + sum(peer.presses for peer in self._node.peers)
        self._keep(lamp=LampTest(fitted, noticed, presses > self._presses))
        self._presses = presses

    def tapped(self, recent: Record | None) -> dict[str, Tapped]:
        return still_valid(self._kept.tapped, recent)

    def run_checks(self) -> list[Check]:
        # One at a time, and some seconds apart: a self-test blanks what the other checks read.
        with self._surveying:
            time.sleep(max(0.0, self._surveyed_s + GLANCE_S - self._now_s()))
            node, recent, beat = self._node, self._node.recent(GLANCE_S), self._node.heartbeat()
            checks = survey(beat, node.self_test(), node.house, recent, self.tapped(recent))
            beats = (beat, *(peer.heartbeat for peer in beat.peers if peer.heartbeat))
            checks += [check_battery(each.name, each.power) for each in beats]
            if node.settings.role == "lead":
                checks += [check_lamp(self.lamp_test)] if node.lamp else []
                checks.append(
                    check_hub(node.settings.hub, node.link.status() if node.link else None)
                )
            self._surveyed_s = self._now_s()
            return checks

    @property
    def listening(self) -> Spot | None:
        now = self._listening
        return now[0] if now and self._now_s() - now[1] < _LISTEN_S else None

    def listen(self, spot: Spot) -> None:
        self._node.mute(_LISTEN_S)
        with self._lock:
            self._listening, self.missed_taps = (spot, self._now_s()), False

    def stop_listening(self) -> None:
        with self._lock:
            self._listening = None
        self._node.mute(_LAST_TAP_S)

    def hear(self, house: House) -> Heard:
        """Looks for taps since `listen`, and keeps the finding once enough of them agree."""
        with self._lock:
            if self._listening is None:
                return Heard(0, over=True)
            spot, since_s = self._listening
            if (waited_s := self._now_s() - since_s) > _LISTEN_S:
                self._listening, self.missed_taps = None, True
                return Heard(0, over=True)
            recent = self._since(waited_s + APART_S)
            taps = find_taps(recent, (sensor.name for sensor in house.sensors)) if recent else []
            tap = agreed(taps)
            up = gravity_m_s2(recent, tap.sensor) if tap and tap.sensor else None
            if tap is None or tap.sensor is None or up is None:
                return Heard(len(taps))
            new = Tapped(spot, tuple(tap.push.tolist()), tuple(up.tolist()))
            if not new.is_sideways:
                return Heard(len(taps))
            self._keep(tapped=with_tap(house, self._kept.tapped, tap.sensor, new))
            self.stop_listening()
            return Heard(len(taps), over=True)

    @property
    def ambient(self) -> AmbientJob:
        if self._node.ambient is None:
            raise YureError("this node makes no ambient measurements")
        return self._node.ambient

    def measure_ambient(self, duration_s: float) -> None:
        self._node.mute(0.0)  # a muted node takes itself for disturbed
        # A house in service keeps its baseline: a new one would hide what it has lost.
        self.ambient.start(duration_s, new_baseline=self.record is None)

    def first_frequencies_hz(self) -> dict[str, float]:
        modes = self.ambient.progress().modes
        return {axis: found[0].frequency_hz for axis, found in modes.items() if found}

    def commission(self, house: House, installer: str, remarks: str, contact: str) -> None:
        """Checks everything afresh and keeps the record, whether it passed or not."""
        checks = tuple(
            # A node may run with its taps or lamp untested, but no house is signed off so.
            replace(check, state="fail") if check.finding.code.endswith("untested") else check
            for check in self.run_checks()
        )
        record = Commissioning(
            utc_s=self._node.utc_s(),
            installer=installer,
            remarks=remarks,
            node=self._node.settings.name,
            software=__version__,
            house=house,
            checks=checks,
            ambient_measured=self.ambient.progress().state == "done",
            frequencies_hz=self.first_frequencies_hz(),
            contact=contact,
        )
        self._keep(record=record)
        if record.passed:
            self._node.still.renew(commissioned=True)

    def _now_s(self) -> float:
        return self._node.sampler.clock.monotonic()

    def _since(self, ago_s: float) -> Record | None:
        """Samples arrive late, and taps at the last sensor must not count for this one."""
        recent = self._node.recent(_WINDOW_S)
        if recent is None or recent.start_utc_s is None:
            return None
        first = round((self._node.utc_s() - ago_s - recent.start_utc_s) * recent.rate_hz)
        values = recent.values[:, max(first, 0) :]
        return Record(recent.names, values, recent.rate_hz) if values.size else None

    def _keep(self, **changes: object) -> None:
        with self._lock:
            kept = replace(self._kept, **changes)
            self._node.state.save(_FILE, kept)
            self._kept = kept
