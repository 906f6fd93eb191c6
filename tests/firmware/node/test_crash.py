"""Power cuts and kills: no finished event is lost, doubled or half-read."""

import random
import shutil
import subprocess
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from support.card import Card, restore
from support.nodes import DAMAGING_M_S2, MILD_M_S2, analyse_in_process, quake, rig
from yure.link.keys import is_signed_by, load_key
from yure.model.summary import signed_parts, unpack
from yure.node.assessment import tasks
from yure.node.assessment.judge import Judge
from yure.node.assessment.pipeline import EventPipeline
from yure.node.assessment.publisher import Stores
from yure.node.config import StoreSettings
from yure.node.house_file import save_house
from yure.node.status.journal import Journal
from yure.node.status.still_checks import StillChecks
from yure.node.storage import disk
from yure.node.storage.calibration import Calibration
from yure.node.storage.events import EventStore, WaveformLog
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure_bench.soak.scene import HOUSE
from yure_tools import write_record


def restart(root):
    """What a node does with its card before it has taken a sample."""
    state = StateFolder(root)
    with state.claimed():
        events, key = EventStore(state, 1e9), load_key(root / "node.key")
        journal = Journal(state, events, time.monotonic, time.time())
        stores = Stores(state, events, Outbox(state), journal, Calibration(state))
        judge, still = Judge(stores.calibration, key.node_id), StillChecks(state, journal, False)
        EventPipeline(stores, key, lambda: HOUSE, judge, still).work_off(threading.Event())
    return stores


def check_outbox(stores):
    """One whole, signed summary for each event, numbered without a hole."""
    key, outbox = load_key(stores.state.root / "node.key"), stores.outbox
    sent = [outbox.read(number) for number in range(1, outbox.last_number + 1)]
    assert all(is_signed_by(key.public_key, *signed_parts(data)) for data in sent)
    summaries = {summary.event: summary for summary in map(unpack, sent)}
    assert len(summaries) == len(sent)
    for report in stores.events.reports():
        summary = summaries[report.event]
        assert summary.result.verdict == report.result.verdict
        assert not (summary.quality.cut_short and summary.result.verdict == "green")
    assert not any(map(stores.events.is_unanalysed, stores.events.ids()))
    assert stores.state.damaged_files() == list(stores.state.root.rglob("*.tmp")) == []
    return summaries


def test_a_power_cut_at_every_write_rename_and_sync(tmp_path, monkeypatch):
    analyse_in_process(monkeypatch)
    judge, judged, add, stored, nodes = tasks.judge, {}, WaveformLog.add, {}, []

    def judge_once(house, record, *more):
        key = record.start_utc_s, record.duration_s, record.cut_short
        return judged.get(key) or judged.setdefault(key, judge(house, record, *more))

    def add_and_note(log, piece):
        add(log, piece)
        stored[log._path.parent.name] = log.whole()

    def promised():
        outbox = nodes[0].outbox if nodes else None
        entries = list(outbox._entries.values()) if outbox else []
        return dict(stored), [entry for entry in entries if entry.number not in outbox._unsaved]

    monkeypatch.setattr(tasks, "judge", judge_once)
    monkeypatch.setattr(WaveformLog, "add", add_and_note)
    root = tmp_path / "card"
    load_key(root / "node.key")
    card = Card(root, promised)
    with monkeypatch.context() as patch:
        patch.setattr(disk, "os", card)
        # So small that the mild event has to make room for the last.
        with rig(root, store=StoreSettings(0.01), block_s=2.0) as house:
            nodes.append(house.node)
            for pga_m_s2 in (0.1, DAMAGING_M_S2):
                house.live_through(pga_m_s2)
                house.node.outbox.acknowledge(1)
    card.release()
    assert all(card.calls.values()), card.calls
    mild, damaging = sorted(stored)

    for image, (waveforms, entries) in card.images.items():
        restore(image, tmp_path / "after")
        stores = restart(tmp_path / "after")
        summaries = check_outbox(stores)
        assert waveforms.keys() <= summaries.keys() <= stored.keys()
        for entry in entries:
            summary = summaries[entry.event]
            assert (summary.number, summary.result.verdict) == (entry.number, entry.verdict)
            if entry.event == damaging:
                assert stores.journal.verdict == entry.verdict != "green"
        for event, sure in waveforms.items():
            found = stores.events.recording(event)
            if found is None:
                assert event == mild and len(entries) == 2
                continue
            assert found.trace.count >= sure.trace.count
            assert stored[event].trace.samples.startswith(found.trace.samples)
            assert summaries[event].quality.cut_short == (found != stored[event])
        shutil.rmtree(tmp_path / "after")


def test_the_card_is_never_two_seconds_behind_the_shaking(tmp_path):
    with rig(tmp_path, block_s=0.2) as house:
        onset_utc_s = house.shake(3.0)
        house.run(9.8)
        for _ in range(40):
            house.run(0.1)
            house.node.recorder.flush()
            trace = house.node.events.recording(house.node.events.ids()[0]).trace
            assert trace.start_utc_s < onset_utc_s
            assert house.node.utc_s() - trace.end_utc_s < 1.7


@pytest.mark.timeout(900)
@pytest.mark.e2e
def test_fifty_kills_of_a_real_process(tmp_path, yure):
    """`yure replay` is the node itself, and goes through an event's steps within a second."""
    one = quake(MILD_M_S2, before_s=6.0)
    write_record(replace(one, values=np.tile(one.values, 3)), tmp_path / "quakes.csv")
    save_house(HOUSE, StateFolder(tmp_path))
    state, rng = tmp_path / "state", random.Random(0)
    command = ["replay", tmp_path / "house.toml", tmp_path / "quakes.csv", "--state", state]
    sent, begun, kills = {}, set(), 0

    def files():
        try:
            return {(path, path.stat().st_size) for path in state.glob("*/**/*")}
        except FileNotFoundError:
            return None

    def wait_for_changes(process, count):
        seen = files()
        while count and process.poll() is None:
            time.sleep(0.004)
            count -= seen != (seen := files())

    while kills < 50:
        with subprocess.Popen([yure.path, *command], stdout=subprocess.DEVNULL) as process:
            if rng.random() < 0.5:
                wait_for_changes(process, rng.randint(1, 12))
            else:  # around the analysis, and what follows it
                count = len(list(state.glob("outbox/*.msgpack")))
                while len(list(state.glob("outbox/*"))) <= count and process.poll() is None:
                    time.sleep(0.002)
                time.sleep(rng.uniform(0, 0.02))
            process.kill()
        assert process.returncode in (0, -9)
        kills += process.returncode == -9
        begun |= {path.parent.name for path in state.glob("events/*/waveform")}
        for path in state.glob("outbox/*.msgpack"):
            assert sent.setdefault(path.name, path.read_bytes()) == path.read_bytes()

    stores = restart(state)
    summaries = check_outbox(stores)
    # One that was killed before its first write is known too, and is reported as unknown.
    assert summaries.keys() >= begun
    assert all(summaries[event].result.verdict == "unknown" for event in summaries.keys() - begun)
    assert sent.items() <= {path.name: path.read_bytes() for path in state.glob("outbox/*")}.items()
    verdicts = {(s.quality.cut_short, s.result.verdict) for s in summaries.values()}
    assert verdicts == {(False, "green"), (True, "unknown")}
