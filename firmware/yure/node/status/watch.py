"""Notes, sample by sample, whether the house is being watched, and takes its readings at rest."""

import math
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future

from yure.model.house import House
from yure.node.monitor.sensor_watch import UNFIT
from yure.node.recording.recorder import Recorder, Surroundings
from yure.node.recording.trigger import is_stirring
from yure.node.status.journal import GROUND_OUT, MUTED, NO_HOUSE, OFF, Journal
from yure.node.status.still_checks import REST_S, StillChecks
from yure.node.storage.card_thread import CardThread
from yure.node.traces.trace import Trace, chips_of
from yure.wording.notes import Note, note

_SENSOR_OUT = "status.sensor_out"
_OUT_S = 8.0  # a peer's samples of a shorter break in the Wi-Fi arrive late, but whole
_CALM_S = 3.0
_RETRY_S = 5.0
_READING_S, _EAGER_READING_S = 10.0, 1.0


class Watch:
    """For the thread that samples. `latest` gives each node's last seconds, with no network."""

    def __init__(
        self,
        journal: Journal,
        still: StillChecks,
        recorder: Recorder,
        card: CardThread,
        latest: Callable[[float], Sequence[Trace]],
    ) -> None:
        self._journal, self._still = journal, still
        self._recorder, self._latest = recorder, latest
        self._card = card
        self._saving: Future[None] | None = None
        self._started_s: float | None = None
        self._live_s: dict[str, float] = {}
        self._runs: dict[str, str | None] = {}  # of peers' sensors; None once one gave no samples
        self._stirred_s = self._read_s = self._tried_s = -math.inf
        self._event: str | None = None
        self.out: list[Note] = []  # why a sensor is of no use now

    def step(
        self, now_s: float, house: House | None, around: Surroundings, troubles: Collection[Note]
    ) -> None:
        if house is None:
            self._journal.set_unwatched([note(NO_HOUSE)])
        else:
            self._look(now_s, house, around, troubles)
        unsaved = self._journal.needs_saving or self._still.needs_saving
        waiting = self._card.is_failing and now_s - self._tried_s < _RETRY_S
        if unsaved and not waiting and (self._saving is None or self._saving.done()):
            self._saving, self._tried_s = self._card.write(self._save), now_s

    def close(self, house: House | None) -> None:
        """After the last sample."""
        if house:
            self._read(house)
        self._journal.close()
        self._card.write(self._save).result()

    def _save(self) -> None:
        self._journal.save()
        if self._still.needs_saving:
            self._still.save()

    def _look(
        self, now_s: float, house: House, around: Surroundings, troubles: Collection[Note]
    ) -> None:
        recorder = self._recorder
        activities = [*recorder.activities, *around.others]
        if self._started_s is None:
            self._started_s = now_s
            self._still.unwatched(sensor.name for sensor in house.sensors)
        self._forgive_wifi(now_s, house, around)
        self._live_s |= {a.sensor.casefold(): now_s for a in activities if a.live}
        self._note_gaps(now_s, house, troubles)
        event, muted = recorder.open_event, recorder.muted_s > 0
        if event or muted:
            self._stirred_s = -math.inf
        elif is_stirring(activities, around.ground):
            self._stirred_s = now_s
        stirring = now_s - self._stirred_s < _CALM_S
        self._journal.set_stirring(stirring)
        wait_s = _EAGER_READING_S if self._still.is_due else _READING_S
        if not (event or muted or stirring) and (self._event or now_s - self._read_s >= wait_s):
            self._read_s = now_s
            self._read(house)
        self._event = event

    def _read(self, house: House) -> None:
        if not self._recorder.muted_s:
            self._still.read(house, self._latest(REST_S))

    def _forgive_wifi(self, now_s: float, house: House, around: Surroundings) -> None:
        """An upper floor that was only out of reach has watched all along, and kept its events."""
        runs = {a.sensor.casefold(): around.runs.get(a.sensor) for a in around.others if a.live}
        back = {
            chip
            for chip, run in runs.items()
            if run == self._runs.get(chip) and now_s - self._live_s.get(chip, now_s) > _OUT_S
        }
        for sensor in house.sensors if back else ():
            if chips_of(sensor) <= back:
                self._journal.was_watched(note(_SENSOR_OUT, sensor=sensor.name))
        self._runs |= {a.sensor.casefold(): None for a in around.others} | runs

    def _note_gaps(self, now_s: float, house: House, troubles: Collection[Note]) -> None:
        unfit = {str(t.values.get("sensor")).casefold() for t in troubles if t.code in UNFIT}
        starting = now_s - (self._started_s or 0.0) < _OUT_S
        out, silent = [], []
        for sensor in house.sensors:
            chips = chips_of(sensor)
            if any(now_s - self._live_s.get(chip, -math.inf) > _OUT_S for chip in chips):
                silent.append(sensor.name)
                code = GROUND_OUT if sensor.level == 0 else _SENSOR_OUT
                out.append(note(code, sensor=sensor.name))
            elif not unfit.isdisjoint([*chips, sensor.name.casefold()]):
                out.append(note("status.sensor_unfit", sensor=sensor.name))
        self.out = [] if starting and silent else out
        causes = list(self.out)
        if starting and silent and self._journal.facts.unwatched:
            causes.append(note(OFF))
        if self._recorder.muted_s:
            causes.append(note(MUTED))
            silent = [sensor.name for sensor in house.sensors]
        if silent:
            self._still.unwatched(silent)
        self._journal.set_unwatched(causes)
