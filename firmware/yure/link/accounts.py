"""The node's side of the exchange by which node and hub come to hold the same facts."""

import threading
from collections import deque

from msgspec.structs import replace

from yure.errors import InputError
from yure.link import messages
from yure.link.messages import HubAccount
from yure.link.source import Facts
from yure.model.facts import Account
from yure.wording.notes import note


class AccountExchange:
    """Any thread may call."""

    def __init__(self, facts: Facts, node_id: str, hub_key: bytes) -> None:
        self.facts = facts
        self._node_id, self._hub_key = node_id, hub_key
        self._lock = threading.Lock()
        self._hub_holds: dict[str, bool] = {}
        self._heartbeats: deque[str] = deque(maxlen=8)

    def account(self) -> Account:
        whole = self.facts.account()
        lacking = messages.lacking(whole.inspections, self._hub_holds)
        return replace(whole, inspections=tuple(lacking), held=messages.held(whole.inspections))

    def sent(self, heartbeat: bytes) -> None:
        with self._lock:
            self._heartbeats.append(messages.digest(heartbeat))

    def receive(self, sealed: bytes) -> bool:
        """Returns whether there is more to tell. Raises InputError for a false or stale answer."""
        if not messages.is_sealed_by(self._hub_key, sealed):
            raise InputError(note("running.unsigned_account"))
        theirs = messages.read(sealed, HubAccount)
        with self._lock:
            if theirs.node != self._node_id or theirs.heartbeat not in self._heartbeats:
                raise InputError(note("running.stale_account"))
            while self._heartbeats.popleft() != theirs.heartbeat:
                pass  # an answer to an earlier one would be older news
            changed, self._hub_holds = theirs.held != self._hub_holds, theirs.held
            self.facts.hear_hub(theirs.findings, theirs.inspections)
        return changed and bool(self.account().inspections)
