"""A node's event folder, and what a program holds in memory."""

import importlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from support.seismic_files import burst
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure_tools import read_record

FIRST_STATE = Path(__file__).parents[2] / "firmware/node/state-format-1"
GAL = {"L0_x [gal]": burst(), "L0_y [gal]": burst(peak=50)}
TIME_S = np.arange(400) / 100


@pytest.fixture
def event(tmp_path):
    """An event of the first release, copied off the card under a name of the user's."""
    return shutil.copytree(next((FIRST_STATE / "events").iterdir()), tmp_path / "地震")


def test_an_event_folder_is_the_record_that_the_node_analysed(event, tmp_path, command):
    store = EventStore(StateFolder(shutil.copytree(FIRST_STATE, tmp_path / "state")), 1e9)
    (name,) = store.ids()
    analysed, report = store.record(name), store.report(name)
    for path in (event, tmp_path / "state/events" / name / "waveform"):
        record = read_record(path, house=report.house)
        assert_array_equal(record.values, analysed.values)
        for field in ("names", "rate_hz", "start_utc_s", "clipped", "cut_short", "sync_error_s"):
            assert getattr(record, field) == getattr(analysed, field), field
    ground = command.json("intensity", event)
    assert ground["pga_m_s2"] == approx(report.result.ground.pga_m_s2, rel=0.01)


def test_an_event_that_was_never_analysed(event):
    analysed = read_record(event)
    (event / "report").unlink()
    record = read_record(event)
    assert record.names == analysed.names
    assert np.nanmax(record.values[0]) == approx(np.nanmax(analysed.values[0]), rel=0.05)


def test_a_damaged_or_emptied_event_is_refused_and_left_as_it_is(event, refusal):
    (event / "waveform").write_bytes(b"?" * 99)
    assert "damaged" in refusal(event)
    assert sorted(path.name for path in event.parent.rglob("*")) == ["report", "waveform", "地震"]
    (event / "waveform").unlink()
    assert "kept no waveform" in refusal(event)
    assert "this is a folder" in refusal(event.parent)


@pytest.mark.parametrize(
    ("frame", "start_utc_s"),
    [
        (pd.DataFrame({"time [s]": TIME_S} | GAL), None),
        (pd.DataFrame({"time [s]": TIME_S} | GAL, range(7, 407)), None),
        (pd.DataFrame(GAL, TIME_S), None),
        (pd.DataFrame(GAL, pd.to_timedelta(TIME_S, "s")), None),
        (pd.DataFrame(GAL, pd.date_range("2024-05-01 09:00+09:00", None, 400, "10ms")), 1714521600),
        (pd.DataFrame(np.transpose([TIME_S, *GAL.values()])), None),
    ],
    ids=["column", "filtered", "index", "timedelta", "datetime", "unnamed"],
)
def test_a_dataframe(house, frame, start_utc_s):
    before = frame.copy()
    record = read_record(frame, "gal", house("L0"))
    assert (record.names, record.rate_hz) == (("L0_x", "L0_y"), 100)
    assert record.start_utc_s == start_utc_s
    assert_allclose(100 * record.values, list(GAL.values()), atol=1e-9)
    assert frame.equals(before)


def test_a_dataframe_without_times_takes_a_rate(refusal):
    assert "--rate" in refusal(pd.DataFrame(GAL))
    assert read_record(pd.DataFrame(GAL), rate_hz=50).duration_s == 8


@pytest.mark.parametrize(
    "given",
    [
        None,
        3,
        b"a.csv",
        [],
        [["a.csv"]],
        "a\0b",
        np.zeros((3, 9)),
        np.array(1),
        pd.Series([1.0]),
        pd.DataFrame(),
        pd.DataFrame({"t": [0, 1], "x [g]": ["a", None]}),
    ],
    ids=lambda given: type(given).__name__,
)
def test_anything_else_is_an_input_error(refusal, given):
    assert "\n" not in refusal(given)


@pytest.mark.parametrize(
    "name", ["ambient", "analyze", "convert", "intensity", "outlook", "replay", "score", "simulate"]
)
def test_every_command_that_reads_a_record_has_the_same_flags(name):
    command = importlib.import_module(f"yure_tools.commands.{name}").command
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert flags >= {"--unit", "--columns", "--rate", "--from", "--to", "--synchronised"}
