"""What a peer does with the events that it records."""

from yure.node.recording.recorder import SoFar
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import Recording


class PeerListener:
    """It judges nothing, and only keeps its store in bounds."""

    def __init__(self, state: StateFolder, events: EventStore) -> None:
        self._state = state
        self._events = events

    def shaking_began(self, event: str) -> None:
        pass

    def shaking_goes_on(self, event: str, so_far: SoFar) -> None:
        pass

    def recorded(self, event: str, recording: Recording) -> None:
        with self._state.writing():
            self._events.make_room(keep_unanalysed=False)
