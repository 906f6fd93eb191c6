"""Maps the monotonic clock to UTC, and says how far that can be trusted.

chrony keeps the clock and states its own error. An NTP query and the GPS receiver are second
opinions: they can lower the source or widen the bound, but never set the time.
"""

import ipaddress
import logging
import threading
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta

from yure.model.heartbeat import TimeStatus
from yure.model.summary import ClockQuality, TimeSource
from yure.parsing.settings import Settings
from yure.wording.notes import Note, note
from yure_hal import chrony, ntp
from yure_hal.clock import Clock
from yure_hal.errors import HardwareError
from yure_hal.gpsd import Fix, Gpsd

log = logging.getLogger(__name__)

# No true date lies before this release: an earlier one is a GPS week rollover or a stale clock.
EARLIEST_UTC_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
_NTP_PORT, _GPSD_PORT = 123, 2947
_CHRONY_S, _UNSYNCHRONISED_S = 8.0, 2.0  # between readings
_PUBLIC_NTP_S, _LONGEST_NTP_S = 1024.0, 86400.0
_TRIES, _TRY_S = 6, 0.3  # of each query in the house
_OPINION_LIFE_S = 3600.0
_STEP_S = 0.002
_STEERED_DRIFT = 2e-6  # of a clock that chrony steers, between readings
_HELD_DRIFT = 10e-6  # between two crystals whose last measured rates are held, as boards warm up
_FREE_DRIFT = 100e-6  # of a crystal that nothing steers
_LONGEST_HOLDOVER_S = 3600.0
_FIX_LIFE_S = 10.0
_GPS_LATENESS_S = 5.0  # a report comes over a serial line, and is looked at once a second


class TimeSettings(Settings, frozen=True):
    chrony: bool = True
    chrony_socket: str | None = None
    ntp_server: str | None = None  # host[:port] to check against; by default chrony's own source
    gpsd: str | None = None  # host[:port]
    # The `local stratum` of the house's own server. From there on, time is not UTC.
    local_stratum: Annotated[int, Meta(ge=2, le=15)] = 10

    def __post_init__(self) -> None:
        for address in (self.ntp_server, self.gpsd):
            if address is not None:
                _split(address, 0)


@dataclass(frozen=True)
class _Lock:
    """chrony's last word while it was synchronised."""

    tracking: chrony.Tracking
    read_s: float
    utc_offset_s: float  # holds against the monotonic clock, whatever steps the system's takes
    steered: bool = True


class Timekeeper:
    """One thread calls `run`. The other methods are quick, and safe in any thread."""

    def __init__(self, settings: TimeSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._lock: _Lock | None = None
        self._chrony_due_s = float("-inf")
        self._chrony_problem: Note | None = None
        self._check = _NtpCheck(clock)
        self._gps = _GpsCheck(settings.gpsd, clock) if settings.gpsd else None
        self._step_guard = threading.Lock()
        self._system_offset_s = clock.utc_offset_s()
        self._steps = 0
        self._last_step_s: float | None = None

    def run(self, stop: threading.Event) -> None:
        try:
            self.refresh()
            while not stop.wait(1.0):
                self.refresh()
        finally:
            self.close()

    def refresh(self) -> None:
        """Asks whichever source is due. It can take seconds."""
        self._watch_system_clock()
        if self._gps:
            self._gps.refresh()
        if self._settings.chrony and self._clock.monotonic() >= self._chrony_due_s:
            self._read_chrony()
        lock = self._lock
        slew_s = abs(lock.tracking.correction_s) if lock else 0.0
        if self._settings.ntp_server:
            self._check.refresh(*_split(self._settings.ntp_server, _NTP_PORT), slew_s)
        elif lock and lock.tracking.server:
            self._check.refresh(lock.tracking.server, _NTP_PORT, slew_s)

    def close(self) -> None:
        if self._gps:
            self._gps.close()

    def utc_offset_s(self) -> float:
        """UTC minus the monotonic time, with what chrony has yet to slew."""
        system_offset_s, lock = self._watch_system_clock(), self._lock
        return lock.utc_offset_s if lock else system_offset_s

    def quality(self) -> ClockQuality:
        status = self.status()
        return ClockQuality(status.source, status.error_s)

    def status(self) -> TimeStatus:
        self._watch_system_clock()
        lock, gps = self._lock, self._gps
        problems = [self._chrony_problem, self._check.problem, gps.problem if gps else None]
        source: TimeSource = "none"
        error_s = reference_error_s = None
        if lock:
            source, problem = self._source(lock)
            error_s, reference_error_s, doubt = self._bounds(lock)
            problems += [problem, doubt]
        return TimeStatus(
            source,
            error_s if source in ("gps", "ntp") else None,
            lock.tracking.server if lock else None,
            reference_error_s,
            self._steps,
            self._last_step_s,
            gps.position_deg if gps else None,
            gps.has_fix if gps else None,
            tuple(filter(None, problems)),
        )

    def _watch_system_clock(self) -> float:
        with self._step_guard:
            offset_s = self._clock.utc_offset_s()
            if abs(step_s := offset_s - self._system_offset_s) > _STEP_S:
                log.warning("The system clock stepped by %+.3f s", step_s)
                self._steps, self._last_step_s = self._steps + 1, step_s
                self._system_offset_s, self._chrony_due_s = offset_s, float("-inf")
            return self._system_offset_s

    def _read_chrony(self) -> None:
        before_s, tracking = self._watch_system_clock(), None
        try:
            tracking = chrony.read_tracking(self._settings.chrony_socket)
            self._chrony_problem = None if tracking.synchronised else note("time.unsynchronised")
        except HardwareError as error:
            self._chrony_problem = note("time.no_chrony", reason=str(error))
        if self._watch_system_clock() != before_s:
            return  # the answer may be from either side of the step; ask again
        now_s, lock = self._clock.monotonic(), self._lock
        if tracking and tracking.synchronised:
            self._lock = _Lock(tracking, now_s, before_s + tracking.correction_s)
        elif lock:
            fresh = now_s - lock.read_s < _LONGEST_HOLDOVER_S
            self._lock = replace(lock, steered=False) if fresh else None
        self._chrony_due_s = now_s + (_UNSYNCHRONISED_S if self._chrony_problem else _CHRONY_S)

    def _source(self, lock: _Lock) -> tuple[TimeSource, Note | None]:
        tracking, opinion = lock.tracking, self._check.opinion
        # A server with only its own clock reports no error, and its clients look just as well.
        references = [tracking.reference_id]
        if opinion and opinion.address == tracking.server:
            references.append(opinion.reply.reference_id)
        if chrony.LOCAL_ID in references or tracking.stratum >= self._settings.local_stratum:
            return "local", note("time.local_only")
        if (utc_s := lock.read_s + lock.utc_offset_s) < EARLIEST_UTC_S:
            return "local", note("time.old_date", date=_date(utc_s))
        return "ntp" if tracking.server else "gps", None

    def _bounds(self, lock: _Lock) -> tuple[float, float, Note | None]:
        """The bounds against UTC and against chrony's server, and what widened them."""
        now_s, drift = self._clock.monotonic(), _STEERED_DRIFT if lock.steered else _FREE_DRIFT
        error_s = reference_error_s = lock.tracking.error_s + drift * (now_s - lock.read_s)
        doubt = None
        if opinion := self._check.opinion:
            apart_s = abs(opinion.utc_offset_s - lock.utc_offset_s)
            # It ages faster once the server has stopped answering, chrony as well as us.
            ageing = _STEERED_DRIFT if self._check.answering else _HELD_DRIFT
            blur_s = opinion.blur_s + ageing * (now_s - opinion.read_s)
            if not lock.steered:
                blur_s += _FREE_DRIFT * (now_s - max(lock.read_s, opinion.read_s))
            if disagree := apart_s - blur_s - opinion.reply.server_error_s > error_s:
                error_s = reference_error_s = apart_s + blur_s + opinion.reply.server_error_s
                doubt = note("time.disagree", other=opinion.address, apart_s=apart_s)
            if opinion.address == lock.tracking.server:
                direct_s = apart_s + blur_s
                reference_error_s = direct_s if disagree else min(reference_error_s, direct_s)
        if self._gps and (gps_offset_s := self._gps.utc_offset_s) is not None:
            apart_s = abs(gps_offset_s - lock.utc_offset_s)
            if apart_s - _GPS_LATENESS_S > error_s:
                error_s = apart_s + _GPS_LATENESS_S
                doubt = note("time.disagree", other="GPS", apart_s=apart_s)
        return error_s, reference_error_s, doubt


@dataclass(frozen=True)
class _Opinion:
    address: str
    reply: ntp.NtpReply
    read_s: float
    utc_offset_s: float  # the server's time minus the monotonic time
    blur_s: float  # half of the quickest trips out and back, and what chrony has yet to slew


class _NtpCheck:
    """Asks a server in the house often, a public one seldom, and none that has told us to stop."""

    def __init__(self, clock: Clock) -> None:
        self.opinion: _Opinion | None = None
        self.problem: Note | None = None
        self.answering = False
        self._clock = clock
        self._server: tuple[str, int] | None = None
        self._denied: set[tuple[str, int]] = set()
        self._interval_s = self._due_s = 0.0

    def refresh(self, host: str, port: int, slew_s: float) -> None:
        now_s = self._clock.monotonic()
        if (host, port) != self._server:
            self._server, self.opinion, self.problem = (host, port), None, None
            self._interval_s = _CHRONY_S if _is_private(host) else _PUBLIC_NTP_S
            self._due_s = now_s
        if now_s < self._due_s or (host, port) in self._denied:
            return
        try:
            self.opinion, self.problem, self.answering = self._ask(host, port, slew_s), None, True
        except HardwareError as error:
            self.answering = False
            self.problem = note("time.ntp_refused", server=host, reason=str(error))
            # Silence leaves the last opinion as good as it was. A bad answer takes it back.
            if not isinstance(error, ntp.NoAnswer) or (
                self.opinion and now_s - self.opinion.read_s > _OPINION_LIFE_S
            ):
                self.opinion = None
            if isinstance(error, ntp.KissOfDeath):
                self._interval_s = min(max(2 * self._interval_s, 64.0), _LONGEST_NTP_S)
                if error.code != "RATE":
                    self._denied.add((host, port))
        self._due_s = now_s + self._interval_s

    def _ask(self, host: str, port: int, slew_s: float) -> _Opinion:
        """Each reply brackets the server's time (RFC 5905, section 8), so all of them do."""
        clock, offset_s = self._clock, self._clock.utc_offset_s()
        tries, timeout_s = (_TRIES, _TRY_S) if self._interval_s == _CHRONY_S else (1, 1.0)
        replies: list[ntp.NtpReply] = []
        for left in reversed(range(tries)):
            try:
                replies.append(
                    ntp.query(host, port, lambda: clock.monotonic() + offset_s, timeout_s)
                )
            except ntp.NoAnswer:
                if not (left or replies):
                    raise
        earliest_s = max(reply.offset_s - reply.delay_s / 2 for reply in replies)
        latest_s = min(reply.offset_s + reply.delay_s / 2 for reply in replies)
        # They cross only if the server stepped meanwhile, and then they span the step.
        ahead_s, blur_s = (earliest_s + latest_s) / 2, abs(latest_s - earliest_s) / 2 + slew_s
        return _Opinion(host, replies[-1], clock.monotonic(), offset_s + ahead_s, blur_s)


class _GpsCheck:
    def __init__(self, address: str, clock: Clock) -> None:
        self.position_deg: tuple[float, float] | None = None
        self.has_fix = False
        self.utc_offset_s: float | None = None
        self.problem: Note | None = None
        self._gpsd = Gpsd(*_split(address, _GPSD_PORT))
        self._clock = clock
        self._heard_s = float("-inf")

    def refresh(self) -> None:
        now_s = self._clock.monotonic()
        try:
            fix = self._gpsd.newest()
        except HardwareError as error:
            self._take(Fix(), now_s)
            self.problem = note("time.no_gpsd", reason=str(error))
            return
        if fix is not None:
            self._heard_s = now_s
        if fix is not None or now_s - self._heard_s > _FIX_LIFE_S:
            self._take(fix or Fix(), now_s)

    def close(self) -> None:
        self._gpsd.close()

    def _take(self, fix: Fix, now_s: float) -> None:
        self.has_fix = fix.position_deg is not None
        self.position_deg = fix.position_deg or self.position_deg
        if fix.utc_s is not None and fix.utc_s < EARLIEST_UTC_S:
            self.utc_offset_s, self.problem = None, note("time.rollover", date=_date(fix.utc_s))
        else:
            self.utc_offset_s = None if fix.utc_s is None else fix.utc_s - now_s
            self.problem = None if self.has_fix else note("time.no_fix")


def _split(address: str, default_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit("//" + address.strip())
        if parts.hostname and parts.netloc == address.strip():
            return parts.hostname, parts.port or default_port
    except ValueError:
        pass
    raise ValueError(f'{address!r} is not an address; write "host", "host:port" or "[IPv6]:port"')


def _is_private(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_private
    except ValueError:
        return host.endswith(".local")


def _date(utc_s: float) -> str:
    return datetime.fromtimestamp(max(utc_s, 0), UTC).date().isoformat()
