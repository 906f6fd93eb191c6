"""An event as a node keeps it: the folder events/ID of its state, wherever it was copied to."""

import math
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from yure.errors import InputError
from yure.formats.limits import MAX_BYTES
from yure.model.record import Record
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import assemble
from yure.wording.notes import note

_EVENT = "00000001-00000000"


def read_event_folder(folder: Path) -> Record:
    """From a copy, because the store moves aside what it finds damaged."""
    files = [path for path in folder.iterdir() if path.is_file()]
    if sum(path.stat().st_size for path in files) > MAX_BYTES:
        raise InputError(note("formats.large_folder", folder=folder, mib=MAX_BYTES >> 20))
    with tempfile.TemporaryDirectory() as root:
        state = StateFolder(Path(root))
        (state.events / _EVENT).mkdir(parents=True)
        for path in files:
            shutil.copyfile(path, state.events / _EVENT / path.name)
        store = EventStore(state, math.inf)
        record = store.record(_EVENT)
        if record is None and (recording := store.recording(_EVENT)):
            # The node did not get to analyse it, or the event is a peer's.
            own = assemble(recording.trace, store.peer_traces(_EVENT), {})
            record = replace(own, cut_short=recording.cut_short)
        damaged = bool(state.damaged_files())
    if damaged or record is None:
        cause = note("formats.event_damaged") if damaged else note("formats.event_without_waveform")
        raise InputError(note("formats.event_unreadable", folder=folder, cause=cause))
    return record
