import json
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from support.nodes import MILD_M_S2, analyse_in_process, quake
from support.timeservers import free_port
from yure.analysis.event.analyze import analyze
from yure.model.house import load_house
from yure.model.record import Record
from yure.model.summary import unpack
from yure.model.values import as_json
from yure.node.house_file import save_house
from yure.node.replay import replay
from yure.node.storage.state import StateFolder
from yure_bench.soak.scene import HOUSE
from yure_tools import read_record, write_record
from yure_tools.local_hub import LocalHub
from yure_tools.simulator.sensors import measure


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    analyse_in_process(monkeypatch)


@pytest.fixture(scope="module")
def record():
    return measure(quake(MILD_M_S2, before_s=5.0))


@pytest.fixture
def files(tmp_path, record):
    save_house(HOUSE, StateFolder(tmp_path))
    write_record(record, tmp_path / "quake.csv")
    return tmp_path / "house.toml", tmp_path / "quake.csv", "--state", tmp_path / "state"


def case(shared, name):
    return shared / "cases" / name / "house.toml", shared / "cases" / name / "record.csv.gz"


def test_a_measured_shake_table_test_gives_one_event_and_its_frequency(yure, shared, tmp_path):
    (result,) = yure.json("replay", *case(shared, "real-table-flexible"), "--state", tmp_path)
    assert result["modes"]["x"][0]["frequency_hz"] == pytest.approx(3.66, rel=0.05)


def test_a_real_building_in_a_real_earthquake_gives_one_event(yure, shared, tmp_path):
    (result,) = yure.json("replay", *case(shared, "real-berkeley"), "--state", tmp_path)
    assert result["verdict"] == "green"


@pytest.mark.parametrize("number", range(10, 25))
def test_replay_and_analyze_agree_on_the_largest_drift(shared, tmp_path, number):
    house_path, record_path = case(shared, f"timber{number}-floor")
    house, record = load_house(house_path), read_record([record_path])
    (report,) = replay(house, record, tmp_path)
    direct = analyze(house, record).result.largest_drift_ratio()
    assert report.result.largest_drift_ratio() == pytest.approx(direct, rel=0.03)


def test_five_seconds_before_are_enough_and_each_run_tells_of_its_own_events(yure, files, record):
    (result,) = yure.json("replay", *files)
    assert result.keys() == as_json(analyze(HOUSE, record).result).keys()
    assert result["verdict"] == "green"
    assert "Events: 1." in yure("replay", *files).stdout
    sent = [path.read_bytes() for path in sorted(files[-1].glob("outbox/*.msgpack"))]
    assert [unpack(data).number for data in sent] == [1, 2]
    assert max(map(len, sent)) <= 2048


def test_a_record_without_an_earthquake_gives_no_verdict(tmp_path, record):
    assert replay(HOUSE, replace(record, values=record.values[:, :450]), tmp_path) == []


@pytest.mark.parametrize("kept", [slice(0, 800), slice(0, 1000), slice(750, None)], ids=str)
def test_a_record_cut_off_in_the_shaking_is_never_green(tmp_path, record, kept):
    (report,) = replay(HOUSE, replace(record, values=record.values[:, kept]), tmp_path)
    assert report.result.verdict == "unknown"


@pytest.mark.parametrize("fault", ["clipped", "stuck", "gap", "dead"])
def test_the_chips_do_not_smooth_over_a_records_faults(tmp_path, record, fault):
    values = record.values.copy()
    row = values[6]
    if fault == "clipped":
        np.clip(row, -0.6 * row.max(), 0.6 * row.max(), out=row)
    else:
        row[slice(None) if fault == "dead" else slice(800, 850)] = np.nan if fault == "gap" else 0.1
    (report,) = replay(HOUSE, replace(record, values=values), tmp_path)
    assert report.result.verdict == "unknown"


def test_channel_maps_are_followed_and_an_absent_axis_is_not_made_up(tmp_path, record):
    turned = Record(("a", "b", "c"), record.values[::3] * [[1], [-1], [1]], record.rate_hz)
    maps = zip(HOUSE.sensors, ("a", "-b", "c"), strict=True)
    sensors = tuple(msgspec.structs.replace(sensor, x=x) for sensor, x in maps)
    house = msgspec.structs.replace(HOUSE, sensors=sensors)
    (report,) = replay(house, turned, tmp_path)
    storey, direct = report.result.storeys[0], analyze(house, turned).result
    assert storey.x.peak_drift_ratio == pytest.approx(
        direct.storeys[0].x.peak_drift_ratio, rel=0.03
    )
    assert (storey.y.peak_drift_ratio, report.result.verdict) == (None, direct.verdict)


def test_summaries_wait_for_a_hub_and_then_reach_it(yure, files, tmp_path):
    with LocalHub(tmp_path / "hub") as hub:
        (token,) = hub.tokens(1)
        assert "--token" in yure.refuses("replay", *files, "--hub", hub.url)
        nobody = f"http://127.0.0.1:{free_port()}"
        assert "wait in" in yure.refuses("replay", *files, "--hub", nobody, "--token", token)
        assert len(json.loads(yure("replay", *files, "--hub", hub.url, "--json").stdout)) == 1
        assert [house["name"] for house in hub.houses()] == [HOUSE.name]
    assert len(list(files[-1].glob("outbox/*.stored.msgpack"))) == 2


def test_bad_input_gets_one_line(yure, files):
    house, record, _, state = files
    assert "is a file" in yure.refuses("replay", house, record, "--state", record)
    record.write_text(record.read_text().replace("L2_", "roof_"))
    assert "L2" in yure.refuses("replay", *files)
    assert not state.exists()
