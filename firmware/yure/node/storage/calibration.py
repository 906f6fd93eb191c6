"""What the node has learnt of its sensors: from gravity, and from past events."""

import hashlib
import math
import threading
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from yure.errors import InputError
from yure.model.house import House
from yure.model.plan_result import WallResult
from yure.model.result import Alignment, Result
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import SensorCalibration, Triple
from yure.wording.notes import note

_FILE = "calibration"


class Learnt(msgspec.Struct, frozen=True):
    alignments: tuple[Alignment, ...] = ()
    walls: tuple[WallResult, ...] = ()


class _CalibrationFile(msgspec.Struct, frozen=True):
    sensors: dict[str, SensorCalibration] = {}
    basis: bytes = b""  # stands for the house and the gains with which the rest was learnt
    event: str = ""  # the last that taught something
    before: Learnt = Learnt()
    after: Learnt = Learnt()


class Calibration:
    def __init__(self, state: StateFolder) -> None:
        self._state = state
        self._kept = state.load(_FILE, _CalibrationFile) or _CalibrationFile()
        self._lock = threading.Lock()

    @property
    def sensors(self) -> dict[str, SensorCalibration]:
        return self._kept.sensors

    def set_sensor(self, name: str, gain: Sequence[float], offset_m_s2: Sequence[float]) -> None:
        """true = (read - offset) / gain. Raises OSError if the card does not take it."""
        if not all(0.5 < x < 2 for x in gain) or not all(map(math.isfinite, offset_m_s2)):
            raise InputError(note("running.odd_gain", name=name, gain=list(gain)))
        found = SensorCalibration(_triple(gain), _triple(offset_m_s2))
        with self._lock:
            self._keep(replace(self._kept, sensors={**self.sensors, name: found}))

    def learnt(self, house: House, event: str) -> Learnt:
        """What an event's analysis starts from; a revision does not count its event twice."""
        kept = self._kept
        if kept.basis != self._basis(house):
            return Learnt()
        return kept.before if event == kept.event else kept.after

    def learn(self, house: House, event: str, result: Result) -> None:
        """Keeps what the newest event found. Raises OSError."""
        with self._lock:
            before = self.learnt(house, event)
            after = Learnt(result.calibration or before.alignments, result.walls or before.walls)
            if event >= self._kept.event and (after != before or event == self._kept.event):
                self._keep(_CalibrationFile(self.sensors, self._basis(house), event, before, after))

    def _keep(self, kept: _CalibrationFile) -> None:
        self._state.save(_FILE, kept)
        self._kept = kept

    def _basis(self, house: House) -> bytes:
        parts = (house.sensors, house.storeys, house.plan, self.sensors)
        return hashlib.sha256(msgspec.msgpack.encode(parts, order="sorted")).digest()


def _triple(values: Sequence[float]) -> Triple:
    x, y, z = map(float, values)
    return x, y, z
