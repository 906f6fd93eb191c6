"""Records a survey, has a worker analyse it, and keeps it in the state folder's `surveys`."""

import gzip
import logging
import threading
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from yure.analysis.survey import SurveyFindings, survey_findings
from yure.display.survey import Cover
from yure.errors import YureError
from yure.model import record_csv
from yure.model.ambient_status import LONGEST_RUN_S
from yure.model.house import House
from yure.model.record import Record
from yure.model.values import Values
from yure.node.service import Node
from yure.node.storage import disk
from yure.node.worker import run_apart

MOST_SURVEYS = 30  # of about 3 MB each with three sensors
_SURVEY, _RECORD = "survey", "record.csv.gz"
_WAKE_S = 0.5

_log = logging.getLogger(__name__)


class Survey(Values, frozen=True):
    cover: Cover
    house: House  # as it was then: a surveyor's node moves on to other houses
    chips: tuple[str, ...]
    emulated: bool
    findings: SurveyFindings | None = None  # None if the analysis did not end


@dataclass(frozen=True)
class _Recording:
    survey: Survey
    end_uptime_s: float
    cancelled: threading.Event


class Surveys:
    """Footsteps do not restart a recording: the analysis leaves them out, and says if too many."""

    duration_s = float(LONGEST_RUN_S)

    def __init__(self, node: Node) -> None:
        self._node = node
        self._folder = node.state.root / "surveys"
        self._lock = threading.Lock()
        self._recording: _Recording | None = None
        self.failure: str | None = None  # of the last one

    @property
    def left_s(self) -> float | None:
        """0 during the analysis, and None when no survey is under way."""
        recording = self._recording
        return max(recording.end_uptime_s - self._node.uptime_s, 0.0) if recording else None

    def start(self, house: House, cover: Cover) -> None:
        sensors = self._node.heartbeat().all_sensors()
        chips = tuple(dict.fromkeys(sensor.chip for sensor in sensors))
        survey = Survey(cover, house, chips, any(sensor.emulated for sensor in sensors))
        with self._lock:
            if self._recording:
                return
            end_s = self._node.uptime_s + self.duration_s
            self._recording, self.failure = _Recording(survey, end_s, threading.Event()), None
            threading.Thread(target=self._run, args=[self._recording], daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            if self._recording and self.left_s:
                self._recording.cancelled.set()
                self._recording = None

    def numbers(self) -> list[int]:
        """The newest first."""
        names = (path.parent.name for path in self._folder.glob(f"*/{_SURVEY}"))
        return sorted((int(name) for name in names if name.isdecimal()), reverse=True)

    def load(self, number: int) -> Survey | None:
        return self._node.state.load(self._path(number, _SURVEY), Survey)

    def record_path(self, number: int) -> Path:
        return self._path(number, _RECORD)

    def save(self, number: int, survey: Survey) -> None:
        disk.write_document(self._path(number, _SURVEY), survey, 0o600)

    def delete(self, number: int) -> None:
        disk.remove(self._folder / str(number))

    def _path(self, number: int, name: str) -> Path:
        return self._folder / str(number) / name

    def _run(self, recording: _Recording) -> None:
        while self._node.uptime_s < recording.end_uptime_s:
            if recording.cancelled.wait(_WAKE_S):
                return
        try:
            if not recording.cancelled.is_set():
                self._finish(recording.survey)
        except (YureError, OSError) as error:
            _log.warning("the survey failed: %s", error)
            self.failure = str(error)
        finally:
            with self._lock:
                if self._recording is recording:
                    self._recording = None

    def _finish(self, survey: Survey) -> None:
        """The record is kept first, so that a failed analysis does not cost another visit."""
        if (record := self._node.recent(self.duration_s)) is None:
            raise YureError("there are no samples")
        taken = (int(path.name) for path in self._folder.glob("*") if path.name.isdecimal())
        number = max(taken, default=0) + 1
        packed = run_apart(_packed, record)
        disk.make_folder(self.record_path(number).parent)
        disk.write_atomic(self.record_path(number), packed)
        self.save(number, survey)
        findings = run_apart(_analyse, survey.house, record)
        if kept := self.load(number):  # meanwhile it may have been corrected, or deleted
            self.save(number, replace(kept, findings=findings))


def _packed(record: Record) -> bytes:
    return gzip.compress(b"".join(record_csv.encode(record)), compresslevel=1)


def _analyse(house: House, record: Record) -> SurveyFindings:
    from yure.analysis.ambient.measure import measure  # only the worker pays for scipy

    return survey_findings(house, measure(house, record), record.duration_s)
