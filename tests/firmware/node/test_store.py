"""The state folder, the outbox and the worker, each alone."""

import os
import time

import pytest

from yure.errors import InputError
from yure.model.result import Result
from yure.model.summary import Summary, unpack
from yure.node.storage import disk
from yure.node.storage.events import EventStore
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure.node.worker import WorkerError, run_apart


@pytest.fixture
def state(tmp_path):
    folder = StateFolder(tmp_path)
    with folder.claimed():
        yield folder


def fill(outbox, *verdicts):
    for verdict in verdicts:
        outbox.add(Summary(1, "house", Result(verdict), event=f"e{outbox.last_number}"), None)


def numbers(entries):
    return [entry.number for entry in entries]


def test_any_flipped_bit_or_lost_tail_of_a_document_is_noticed(tmp_path):
    path = tmp_path / "document"
    disk.write_document(path, {"gain": 1.02})
    good = path.read_bytes()
    assert disk.read_document(path, dict) == {"gain": 1.02}
    flipped = [good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in range(len(good))]
    for bad in flipped + [good[:length] for length in range(len(good))]:
        path.write_bytes(bad)
        with pytest.raises(disk.DamagedError):
            disk.read_document(path, dict)


def test_a_log_is_read_up_to_a_tail_of_zeros(tmp_path):
    path = tmp_path / "log"
    disk.write_document(path, 1)
    disk.append_to_log(path, 2)
    path.write_bytes(path.read_bytes() + bytes(4096))
    assert list(disk.read_log(path, int)) == [1, 2]


def test_two_nodes_cannot_share_a_folder(state):
    with pytest.raises(InputError, match="another node"), StateFolder(state.root).claimed():
        pass


def test_the_state_of_a_newer_release_is_left_alone(tmp_path):
    (tmp_path / "format").write_text("2\n")
    with pytest.raises(InputError, match="format 2"), StateFolder(tmp_path).claimed():
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["format"]


def test_only_the_nodes_own_leftovers_are_cleared(tmp_path):
    for name in ("standing.123.tmp", "notes.tmp", "thesis.2024-draft.tmp"):
        (tmp_path / name).touch()
    with StateFolder(tmp_path).claimed():
        assert {path.name for path in tmp_path.glob("*.tmp")} == {
            "notes.tmp",
            "thesis.2024-draft.tmp",
        }


def test_an_events_id_is_never_a_path(state):
    disk.write_document(state.root / "report", "not a report")
    events = EventStore(state, 1e6)
    assert [events.record(text) for text in ("..", "", "\0", "x" * 5000)] == [None] * 4
    assert (state.root / "report").exists()


def test_the_outbox_offers_the_worst_first_and_remembers_what_was_stored(state):
    outbox = Outbox(state)
    fill(outbox, "green", "unknown", "red", "yellow", "red")
    assert numbers(outbox.waiting()) == [3, 5, 4, 2, 1]
    outbox.acknowledge(3), outbox.acknowledge(3), outbox.acknowledge(99)
    again = Outbox(state)
    assert numbers(again.waiting()) == [5, 4, 2, 1]
    assert numbers(again.entries(after=2)) == [3, 4, 5]
    assert unpack(again.read(3)).number == 3


def test_a_repeat_changes_nothing_and_a_revision_gets_a_number(state):
    outbox = Outbox(state)
    added = [
        outbox.add(Summary(1, "house", Result("green"), event="e", revision=revision), None)
        for revision in (0, 0, 1)
    ]
    assert numbers(added) == [1, 1, 2]


def test_a_full_outbox_drops_the_stored_then_the_mild_and_never_reuses_a_number(state):
    outbox = Outbox(state, max_entries=3)
    fill(outbox, "red", "green", "red")
    outbox.acknowledge(3)
    fill(outbox, "yellow")
    assert numbers(outbox.entries()) == [1, 2, 4]
    fill(outbox, "red", "green")
    again = Outbox(state)
    assert (numbers(again.entries()), again.last_number) == ([1, 4, 5], 6)


def test_a_damaged_summary_is_set_aside_and_its_number_stays_spent(state):
    outbox = Outbox(state)
    fill(outbox, "green", "red")
    next(state.outbox.glob("*red*")).write_bytes(b"\x85")
    assert outbox.read(2) is None
    assert (numbers(outbox.waiting()), len(state.damaged_files())) == ([1], 1)
    assert Outbox(state).last_number == 2


def test_work_runs_in_another_process():
    assert run_apart(os.getppid) == os.getpid()


@pytest.mark.parametrize(
    ("call", "timeout_s", "cause"),
    [((int, "x"), 60, "ValueError"), ((os._exit, 9), 60, "died"), ((time.sleep, 99), 0.5, "0.5 s")],
)
def test_work_that_raises_dies_or_hangs_is_an_error(call, timeout_s, cause):
    with pytest.raises(WorkerError, match=cause):
        run_apart(*call, timeout_s=timeout_s)
