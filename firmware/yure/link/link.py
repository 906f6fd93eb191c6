"""Moves a node's outbox, heartbeats and waveforms to its hub."""

import base64
import contextlib
import logging
import random
import threading
import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import msgspec

from yure import __version__
from yure.errors import InputError, YureError
from yure.link import messages
from yure.link.accounts import AccountExchange
from yure.link.client import HubClient, HubRefusal, HubUnreachable
from yure.link.keys import NodeKey
from yure.link.messages import Enrolment, HouseInfo, SignedHeartbeat, WaveformVoucher, digest, seal
from yure.link.source import Facts, LinkSource
from yure.link.token import parse_token
from yure.link.waveform import to_csv_gz
from yure.wording.notes import Note, cause_of, note

HEARTBEAT_S = 600.0
_LONGEST_RETRY_S = 120.0  # short, because a red must arrive soon after the network returns
_LONGEST_HOLD_S = 900.0
_RECOUNT_S = 30.0
_OUT_OF_TOUCH_S = 3 * HEARTBEAT_S
_SETTLING_S = 300.0  # after an outage, the neighbours' news takes this long to bear on a house

_log = logging.getLogger(__name__)


class LinkStatus(msgspec.Struct, frozen=True):
    enrolled: bool
    last_contact_age_s: float | None
    last_error: str | None
    pending: int


def back_off_s(failures: int, longest_s: float) -> float:
    """Doubles with each failure. The jitter keeps a town's nodes from returning all at once."""
    return min(longest_s, 2.0 ** min(failures, 30)) * random.uniform(0.5, 1.0)


class Link:
    """Without `hub_url` the node never calls out, and waits for a hub that pulls."""

    def __init__(
        self,
        key: NodeKey,
        source: LinkSource,
        token: str,
        hub_url: str | None = None,
        clock: Callable[[], float] = time.monotonic,
        facts: Facts | None = None,
    ) -> None:
        self.key = key
        self.source = source
        self.token = parse_token(token)
        self.client = HubClient(hub_url) if hub_url else None
        self._accounts = AccountExchange(facts, key.node_id, self.token.hub_key) if facts else None
        self._clock = clock
        self._serial_lock = threading.Lock()
        self._serial = 0
        self._enrolled = False
        self._contact_s: float | None = None
        self._error: str | None = None
        self._failures = 0
        self._failed_s = float("-inf")
        self._heartbeat_due_s = clock()
        self._held: dict[int, tuple[int, float]] = {}  # number: refusals, time of the next try
        self._wanted: list[str] = []
        self._missing: list[int] = []  # acknowledged once, but the hub has lost them
        self._told: object = None  # the mark of the facts that the hub has taken
        self._refused = False
        self._started_s = clock()

    def run(self, stop: threading.Event) -> None:
        """The push loop, for a thread of its own."""
        while self.client is None and not stop.wait(1.0):
            pass
        added = self.source.outbox.added
        due_s = self._clock()
        while not stop.is_set():
            if added.wait(min(max(due_s - self._clock(), 0.0), 1.0)) or self._clock() >= due_s:
                added.clear()
                wait_s = self.step()
                due_s = self._clock() + wait_s

    def step(self) -> float:
        """Sends the one most urgent thing. Returns the seconds until the next is due."""
        try:
            wait_s = self._send_next()
        except Exception as error:  # whatever failed, the next earthquake must still be sent
            self._note_error(error)
            self._failures, self._failed_s = self._failures + 1, self._clock()
            return back_off_s(self._failures, _LONGEST_RETRY_S)
        self._failures = 0
        return wait_s

    def enrol(self) -> None:
        """Raises HubUnreachable or HubRefusal."""
        self._post("/v1/enrolments", self.enrolment())

    def move(self, token: str, hub_url: str | None) -> None:
        """To another hub, which is told everything anew."""
        self.token, self.client = parse_token(token), HubClient(hub_url) if hub_url else None
        if old := self._accounts:
            self._accounts = AccountExchange(old.facts, self.key.node_id, self.token.hub_key)
        self._enrolled = self._refused = False
        self._told = self._error = self._contact_s = None
        self._held, self._started_s = {}, self._clock()
        self.hurry()

    def hurry(self) -> None:
        """Sends a heartbeat now, whatever failed before."""
        self._heartbeat_due_s, self._failures = self._clock(), 0
        self.source.outbox.added.set()

    def flush(self) -> None:
        """Sends all that waits, and a heartbeat. Raises YureError if a summary is left."""
        self._held.clear()
        self._heartbeat_due_s = self._clock()
        while self._send_next() == 0:
            pass
        if self._held:
            raise YureError(self._error)

    def status(self) -> LinkStatus:
        age_s = None if self._contact_s is None else self._clock() - self._contact_s
        return LinkStatus(self._enrolled, age_s, self._error, len(self.source.outbox.waiting()))

    def problems(self) -> Iterator[Note]:
        facts = self._accounts.facts if self._accounts else None
        failing = self._error is not None or self.client is None
        if self._refused:
            yield note("node.hub_refuses", cause=self._error)
        if failing and facts and facts.is_bad_news and self._told != facts.mark:
            yield note("node.hub_lacks_news")
        elif self._held:
            yield note("node.hub_lacks_summary", count=len(self._held))
        silent_s = self._clock() - (self._contact_s or self._started_s)
        if self._error and silent_s > _OUT_OF_TOUCH_S:
            yield note("node.hub_unreachable", hours=silent_s / 3600)

    def note_contact(self) -> None:
        self._enrolled, self._refused = True, False
        self._contact_s = self._clock()
        if not self._held:
            self._error = None

    def enrolment(self) -> bytes:
        key = self.key
        return seal(
            Enrolment(key.public_key, self.token.secret, self._home(), node=key.node_id), key
        )

    def heartbeat(self, after_serial: int = 0) -> bytes:
        with self._serial_lock:
            self._serial = serial = max(self._serial, after_serial) + 1
        health = msgspec.msgpack.encode(self.source.heartbeat(), enc_hook=lambda x: x.item())
        outbox, accounts = self.source.outbox, self._accounts
        last_number = outbox.last_number
        heartbeat = SignedHeartbeat(
            node=self.key.node_id,
            serial=serial,
            first_waiting=min((entry.number for entry in outbox.waiting()), default=None),
            last_number=last_number,
            home=self._home(),
            software=__version__,
            health=health,
            account=accounts.account() if accounts else None,
            gone=_gone([entry.number for entry in outbox.entries()], last_number),
        )
        data = seal(heartbeat, self.key)
        if accounts:
            accounts.sent(data)
        return data

    def pulled_heartbeat(self, after_serial: int) -> bytes:
        self.note_contact()
        self._told = self._mark()
        return self.heartbeat(after_serial)

    def take_account(self, sealed: bytes) -> bool:
        """Returns whether there is more to tell. Raises InputError."""
        return self._accounts is not None and self._accounts.receive(sealed)

    def waveform(self, event: str) -> tuple[bytes, dict[str, str]]:
        """An event's record, empty if it is gone, and the header that vouches for it."""
        record = self.source.events.record(event)
        data = b"" if record is None else to_csv_gz(record)
        if len(data) > messages.MAX_WAVEFORM_BYTES:
            data = b""
        voucher = WaveformVoucher(event, digest(data) if data else None, node=self.key.node_id)
        return data, {messages.WAVEFORM_HEADER: base64.b64encode(seal(voucher, self.key)).decode()}

    def _home(self) -> HouseInfo:
        house = self.source.house
        return (
            HouseInfo(house.name, house.latitude_deg, house.longitude_deg) if house else HouseInfo()
        )

    def _mark(self) -> object:
        return self._accounts.facts.mark if self._accounts else None

    def _send_next(self) -> float:
        news = self._told != self._mark()
        if not self._enrolled:
            self.enrol()
        elif news and self._accounts and self._accounts.facts.is_bad_news and not self._failures:
            self._send_heartbeat()  # if the hub refuses it, the summaries get the next turn
        elif (number := self._most_urgent()) is not None:
            self._send_summary(number)
        elif self._missing:
            self._send_again(self._missing.pop(0))
        elif news or self._clock() >= self._heartbeat_due_s:
            self._send_heartbeat()
        elif self._wanted:
            self._post("/v1/waveforms", *self.waveform(self._wanted.pop(0)))
        else:
            due_s = min([self._heartbeat_due_s, *(at_s for _, at_s in self._held.values())])
            return max(due_s - self._clock(), 0.01)
        return 0.0

    def _most_urgent(self) -> int | None:
        """Chosen anew after each upload, so a fresh red overtakes a backlog."""
        waiting = dict.fromkeys(entry.number for entry in self.source.outbox.waiting())
        self._held = held = {n: hold for n, hold in self._held.items() if n in waiting}
        return next((n for n in waiting if n not in held or held[n][1] <= self._clock()), None)

    def _send_summary(self, number: int) -> None:
        data = self.source.outbox.read(number)
        if data is None:  # damaged and set aside; the hub will report the missing number
            return
        try:
            self._post("/v1/summaries", data)
        except HubRefusal as error:
            # It stays in the outbox, since a newer hub may take it, but lets the others pass.
            refusals = self._held.get(number, (0, 0.0))[0] + 1
            self._held[number] = refusals, self._clock() + back_off_s(refusals + 3, _LONGEST_HOLD_S)
            self._note_error(
                YureError(note("running.not_stored", number=number, cause=cause_of(error)))
            )
        else:
            self.source.outbox.acknowledge(number)

    def _send_again(self, number: int) -> None:
        if (data := self.source.outbox.read(number)) is not None:
            with contextlib.suppress(HubRefusal):  # the next heartbeat's answer asks once more
                self._post("/v1/summaries", data)
                self._heartbeat_due_s = min(self._heartbeat_due_s, self._clock() + _RECOUNT_S)

    def _send_heartbeat(self) -> None:
        mark, troubled = self._mark(), any(self.problems())
        try:
            reply = self._post("/v1/heartbeats", self.heartbeat())
        except HubRefusal as refusal:
            if refusal.reply.serial is None:
                raise
            # The count is not kept on the card, so after each start the hub says where it was.
            reply = self._post("/v1/heartbeats", self.heartbeat(refusal.reply.serial))
        self._wanted = list(reply.waveforms)
        self._heartbeat_due_s = self._clock() + HEARTBEAT_S * random.uniform(0.8, 1.0)
        self._told, outbox = mark, self.source.outbox
        stored = {e.number for e in outbox.entries()} - {e.number for e in outbox.waiting()}
        missing = (n for n in stored if any(low <= n <= high for low, high in reply.missing))
        self._missing = sorted(missing, reverse=True)
        try:
            more = reply.account is not None and self.take_account(reply.account)
        except InputError as error:
            more = False
            self._note_error(error)
        else:
            if self._accounts and self._clock() - self._failed_s >= _SETTLING_S:
                self._accounts.facts.vouch()
        # That heartbeat told of a trouble with the hub which its own arrival has ended.
        if more or (troubled and not any(self.problems())):
            self._heartbeat_due_s = self._clock()

    def _post(
        self, path: str, body: bytes, headers: dict[str, str] | None = None
    ) -> messages.HubReply:
        if self.client is None:
            raise InputError(note("running.no_hub"))
        try:
            reply = self.client.post(path, body, headers)
        except HubRefusal as refusal:
            self._refused = refusal.status in (401, 403)
            if refusal.status == 401:
                self._enrolled = False  # the hub may have been restored from an older backup
            raise
        if reply.stored != digest(body):
            raise HubUnreachable(note("running.wrong_receipt"))
        self.note_contact()
        return reply

    def _note_error(self, error: Exception) -> None:
        text = "".join(c if c.isprintable() else " " for c in str(error) or repr(error))
        if text != self._error:  # once, or a week without network would wear the card
            _log.warning("%s", text, exc_info=not isinstance(error, YureError))
        self._error = text


def _gone(kept: list[int], last_number: int) -> messages.Ranges:
    edges = sorted({0, *(number for number in kept if number <= last_number), last_number + 1})
    runs = [(low + 1, high - 1) for low, high in pairwise(edges) if high - low > 1]
    return tuple(runs[::-1][: messages.MAX_RANGES])
