"""The nodes of one house, with their power, network and clocks in the caller's hands.

Everything from the blocks of samples on is the product's own code. Chips, time daemons and sockets
are left out, and threads are replaced by turns, so that a run is quick and always the same.
"""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import msgspec
import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.link.client import HubClient
from yure.link.link import Link
from yure.link.settings import HubSettings
from yure.model.heartbeat import SensorHealth, TimeStatus
from yure.model.house import House
from yure.node.config import NodeSettings
from yure.node.peers.line import PeerError
from yure.node.peers.server import answers
from yure.node.sampling.sampler import RATE_HZ, Block, Sampler
from yure.node.sampling.settings import LampSettings, SensorSettings
from yure.node.service import Node
from yure.node.storage.state import StateFolder
from yure.node.timekeeping import TimeSettings
from yure.node.worker import Worker, WorkerError
from yure_hal.clock import SimulatedClock

START_UTC_S = 1_800_000_000.0
_NOISE_M_S2 = 0.0017  # an ADXL355's, up to 50 Hz
_LEAD = "192.0.2.1"
_HOLDOVER_RATIO = 1e-5

T = TypeVar("T")
# From the index of a sample and a count, to (sensor, axis, sample) with gravity.
Feel: TypeAlias = Callable[[int, int], Floats]


class Shakings:
    """Records played at set times. In between, each sensor rests as the last one left it."""

    def __init__(self, sensors: int) -> None:
        self._rest = np.tile([0.0, 0.0, GRAVITY_M_S2], (sensors, 1))[:, :, np.newaxis]
        self._records: list[tuple[int, Floats]] = []

    def rest_as(self, values_m_s2: Floats) -> None:
        """How the channels rest before the first record."""
        self._rest = values_m_s2.reshape(self._rest.shape)

    def add(self, start_s: float, values_m_s2: Floats) -> None:
        """(channel, sample), later than all before it."""
        shaped = values_m_s2.reshape(len(self._rest), 3, -1)
        self._records.append((round(start_s * RATE_HZ), shaped))

    def __call__(self, index: int, count: int) -> Floats:
        values = np.repeat(self._rest, count, axis=2)
        begun = [record for record in self._records if record[0] < index + count]
        for start, record in begun[-2:]:
            at = np.arange(max(index, start), index + count)
            values[:, :, at - index] = record[:, :, np.minimum(at - start, record.shape[2] - 1)]
        return values


class SimulatedBoard:
    """One board, whose card outlives its node."""

    def __init__(self, settings: NodeSettings, rows: Sequence[int]) -> None:
        self.settings, self.rows = settings, list(rows)
        self.card = Path(settings.state)
        self.node: Node | None = None
        self.clock = SimulatedClock()
        self.clock_error_s = 0.0
        self.stopped_s = 0.0
        self.synchronised_s: float | None = None
        self.link_due_s = 0.0

    @property
    def running(self) -> Node:
        assert self.node, f"{self.settings.name} is off"
        return self.node


class SimulatedHome:
    """`layout` gives each board's sensors, by their place in the house; the first is the lead."""

    def __init__(
        self,
        folder: Path,
        house: House,
        layout: Sequence[Sequence[int]],
        feel: Feel,
        hub: tuple[HubClient, str] | None = None,
        seed: int = 0,
    ) -> None:
        self.house, self.feel = house, feel
        self.now_s = 0.0
        self.wifi = self.internet = True
        self._hub = hub
        self._random = np.random.default_rng(seed)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "house.key").write_text("the key of a simulated house")
        self.boxes = [
            SimulatedBoard(self._settings(folder, n, rows, len(layout)), rows)
            for n, rows in enumerate(layout)
        ]

    @property
    def lead(self) -> Node:
        return self.boxes[0].running

    def lamps(self) -> list[str | None]:
        return [box.node.annunciator.sign for box in self.boxes if box.node]

    def switch_on(self, *numbers: int) -> None:
        """Without a time server, a board goes on from the time at which it stopped."""
        for box in self._chosen(numbers):
            if box.node is None:
                box.clock_error_s += box.stopped_s - self.now_s
                box.clock = SimulatedClock(START_UTC_S + self.now_s + box.clock_error_s, 100.0)
                box.synchronised_s, box.link_due_s = None, 0.0
                box.node = self._boot(box)

    def cut_power(self, *numbers: int) -> None:
        for box in self._chosen(numbers):
            if box.node is not None:
                box.node, box.stopped_s = None, self.now_s

    def run(self, duration_s: float, block_s: float = 0.5) -> None:
        for _ in range(round(duration_s / block_s)):
            self._tick(block_s)

    def skip(self, duration_s: float, block_s: float = 0.5) -> None:
        """Lets a still time pass, of which only the end is sampled."""
        self._advance(duration_s - block_s)
        self._tick(block_s)

    def _chosen(self, numbers: Sequence[int]) -> list[SimulatedBoard]:
        return [self.boxes[n] for n in numbers] or self.boxes

    def _advance(self, duration_s: float) -> None:
        self.now_s = round(self.now_s + duration_s, 2)
        for box in self.boxes:
            box.clock.sleep(duration_s)

    def _tick(self, block_s: float) -> None:
        count = round(block_s * RATE_HZ)
        values = self.feel(round(self.now_s * RATE_HZ), count)
        values = values + self._random.normal(0.0, _NOISE_M_S2, values.shape)
        self._advance(block_s)
        for box in reversed(self.boxes):
            if node := box.node:
                self._keep_time(box)
                for peer in node.peers:
                    peer.step(node.poll)
                index, own = round(box.clock.monotonic() * RATE_HZ) - count, values[box.rows]
                clipped, errors_s = np.zeros(own.shape[:2], bool), np.full(len(own), 1e-4)
                node.step(Block(index, own, clipped, errors_s, box.clock.utc_offset_s()))
                node.recorder.flush()
                self._do_jobs(box, node)

    def _do_jobs(self, box: SimulatedBoard, node: Node) -> None:
        if node.pipeline:
            node.pipeline.warning.work_off()
            node.pipeline.work_off(threading.Event())
        if node.link and (node.outbox.added.is_set() or self.now_s >= box.link_due_s):
            node.outbox.added.clear()
            while (wait_s := node.link.step()) == 0:
                pass
            box.link_due_s = self.now_s + wait_s

    def _keep_time(self, box: SimulatedBoard) -> None:
        """The lead follows the internet, and its peers follow the lead."""
        lead = self.boxes[0]
        if self.internet if box is lead else self.wifi and lead.node is not None:
            error_s = 0.0 if box is lead else lead.clock_error_s
            box.clock.step_utc(error_s - box.clock_error_s)
            box.clock_error_s, box.synchronised_s = error_s, self.now_s

    def _time_status(self, box: SimulatedBoard) -> TimeStatus:
        lead = self.boxes[0]
        if box.synchronised_s is None:
            return TimeStatus("local" if box is lead else "none")
        error_s = 5e-4 + _HOLDOVER_RATIO * (self.now_s - box.synchronised_s)
        reference = "198.51.100.1" if box is lead else _LEAD
        if box.clock_error_s:
            return TimeStatus("local", None, reference, error_s)
        return TimeStatus("ntp", 0.01 + error_s, reference, error_s)

    def _settings(self, folder: Path, n: int, rows: Sequence[int], count: int) -> NodeSettings:
        names = [self.house.sensors[row].name for row in rows]
        return NodeSettings(
            tuple(SensorSettings(name, spi=f"0.{at}") for at, name in enumerate(names)),
            names[0],
            str(folder / names[0]),
            role="peer" if n else "lead",
            peers=() if n else tuple(f"peer{other}" for other in range(1, count)),
            house_key_file=str(folder / "house.key"),
            time=TimeSettings(chrony=False),
            lamp=LampSettings(emulate=True),
            hub=HubSettings(url="https://hub.example", token=self._hub[1])
            if self._hub and not n
            else None,
        )

    def _boot(self, box: SimulatedBoard) -> Node:
        state, lead = StateFolder(box.card), box is self.boxes[0]
        with state.claimed():
            sampler = _NoChips(box.settings.sensors, box.clock)
            node = Node(box.settings, sampler, state, self.house if lead else None)
        node.keeper.status = lambda: self._time_status(box)  # type: ignore[method-assign]
        for peer, other in zip(node.peers, self.boxes[1:], strict=False):
            peer.line = _SimulatedLine(self, other)
        if node.pipeline:
            node.pipeline.judge.worker = _InProcess()
        if lead and self._hub:
            client, token = self._hub
            node.link = Link(node.key, node, token, None, box.clock.monotonic, node.journal)
            node.link.client = client
        return node


class _NoChips(Sampler):
    def __init__(self, sensors: Sequence[SensorSettings], clock: SimulatedClock) -> None:
        self.names, self.clock = tuple(sensor.name for sensor in sensors), clock

    def health(self) -> tuple[SensorHealth, ...]:
        return tuple(SensorHealth(name, "adxl355", rate_hz=250.0) for name in self.names)


class _InProcess(Worker):
    def call(self, function: Callable[..., T], *args: object, timeout_s: float) -> T:
        try:
            return function(*args)
        except Exception as error:
            raise WorkerError(repr(error)) from error


class _SimulatedLine:
    addresses = (_LEAD, "192.0.2.2")

    def __init__(self, home: SimulatedHome, box: SimulatedBoard) -> None:
        self._home, self._box = home, box

    def call(self, call: str, request: object, kind: type[T], urgent: bool = True) -> T:
        node = self._box.node
        if node is None or node.lead is None or not self._home.wifi:
            raise PeerError(f"peer {self._box.settings.name}: no answer in time")
        asked, answer = answers(node, node.lead)[call]
        found: T = _carried(answer(_carried(request, asked)), kind)
        return found

    def close(self) -> None:
        pass


def _carried(value: object, kind: Any) -> Any:
    data = msgspec.msgpack.encode(value, enc_hook=lambda scalar: scalar.item())
    return msgspec.msgpack.decode(data, type=kind)
