"""The ambient job on a node with emulated chips and a simulated clock."""

import time

import numpy as np
import pytest

from support import nodes, tremor
from yure.model.ambient_status import AmbientSettings
from yure.node.monitor.ambient import AmbientJob
from yure.node.monitor.ambient_history import History, Point

HOUR_S = 3600.0
SETTINGS = AmbientSettings(hour=3, duration_s=60)


def local(hour):
    return time.mktime((2027, 1, 15, hour, 0, 0, 0, 0, -1))


def job_of(node):
    return AmbientJob(node.settings.ambient, node.state, node.events, node)


def blow(rig, duration_s):
    """A wind that sways the house at 4 Hz along x and 6 Hz along y, well under the trigger."""
    x, y = (tremor.tremor(f, 0.03, f, duration_s, wind=30, size=1e-4) for f in (4, 6))
    rig.scene.add(rig.clock.monotonic(), tremor.RATE_HZ, lambda: np.stack([x, y, 0 * x], axis=1))


def run(rig, job, duration_s):
    for _ in range(round(duration_s / 5)):
        rig.run(5)
        job.step()


def test_the_nightly_run_reaches_the_heartbeat_and_outlives_a_restart(tmp_path):
    with nodes.rig(tmp_path, local(3), ambient=SETTINGS) as rig:
        rig.node.ambient = job = job_of(rig.node)
        blow(rig, 90)
        run(rig, job, 50)
        assert rig.node.heartbeat().ambient is None
        run(rig, job, 20)
        status = rig.node.heartbeat().ambient
        assert (status.x.frequency_hz, status.y.frequency_hz) == pytest.approx((4, 6), rel=0.03)
        assert (status.x.source, status.x.baseline_hz, status.reason) == ("ambient", None, None)
        assert 0 < status.x.temperature_c < 50
        assert rig.node.events.reports() == []
    with nodes.rig(tmp_path, local(9), ambient=SETTINGS) as rig:
        job = job_of(rig.node)
        run(rig, job, 70)
        assert job.status() == status  # and the day needs no second run


def test_a_still_night_is_made_up_for_in_a_windy_hour(tmp_path, monkeypatch):
    nodes.analyse_in_process(monkeypatch)
    with nodes.rig(tmp_path, local(3), ambient=SETTINGS) as rig:
        job = job_of(rig.node)
        run(rig, job, 70)
        night = job.status()
        assert (night.x, night.reason.code) == (None, "ambient.under_noise")
        blow(rig, 80)
        run(rig, job, 70)
        assert job.status() == night
        monkeypatch.setattr(rig.node, "utc_s", lambda: local(11))
        job.step()
        assert (job.status().x.source, job.status().reason) == ("wind", None)


def test_an_inspectors_run_waits_for_quiet_and_gives_up_in_the_end(tmp_path, monkeypatch):
    nodes.analyse_in_process(monkeypatch)
    with nodes.rig(tmp_path, ambient=AmbientSettings(enabled=False)) as rig:
        job = job_of(rig.node)
        blow(rig, 120)
        assert (job.start(60), job.start(60)) == (True, False)
        run(rig, job, 30)
        assert job.progress().done_ratio == pytest.approx(0.5, abs=0.1)
        rig.node.mute(1)
        run(rig, job, 40)
        assert job.progress().state == "measuring"
        run(rig, job, 30)
        assert job.progress().modes["y"][0].frequency_hz == pytest.approx(6, rel=0.03)
        assert job.start(60)
        rig.node.mute(1000)
        run(rig, job, 250)
        assert (job.progress().state, job.progress().warnings[0].code) == (
            "failed",
            "ambient.disturbed",
        )


def test_a_small_earthquake_stands_in_and_a_damaging_one_does_not(tmp_path, monkeypatch):
    nodes.analyse_in_process(monkeypatch)
    with nodes.rig(tmp_path) as rig:
        onset_utc_s = rig.live_through(0.4)
        rig.run(30)
        rig.live_through(nodes.DAMAGING_M_S2)
        verdict = rig.node.journal.verdict
        job = job_of(rig.node)
        job.step()
        trend = job.status().x
        assert trend.source == "earthquake"
        assert trend.utc_s == pytest.approx(onset_utc_s, abs=25)
        assert trend.frequency_hz == pytest.approx(1 / (0.1 + 0.025 * 5.6), rel=0.02)
        assert rig.node.journal.verdict == verdict != "green"


def test_an_inspector_accepts_a_change(tmp_path):
    history = History()
    for day in range(20):
        point = Point(nodes.UTC_S + (day - 21) * 24 * HOUR_S, "ambient", 5 + 0.5 * (day > 12), 1e-3)
        history = history.with_point("x", point)
    with nodes.rig(tmp_path) as rig:
        rig.node.state.save("ambient", history)
        job = job_of(rig.node)
        assert [note.code for note in job.status().notes()] == ["ambient.rose"]
        job.accept_change()
        assert job.status() is job_of(rig.node).status() is None


def test_a_damaged_history_is_set_aside(tmp_path):
    with nodes.rig(tmp_path) as rig:
        (tmp_path / "ambient").write_bytes(b"\x00broken")
        assert job_of(rig.node).status() is None
        assert len(rig.node.state.damaged_files()) == 1
