"""Files from separate recorders, and records that are too long to analyse whole."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from support.seismic_files import burst, mseed, rows
from yure import formats
from yure.errors import InputError
from yure.formats import read_ambient, read_event, read_ground, read_record
from yure_tools import cli


def motion(start_s=0.0, rate_hz=50):
    """In gal, from any instant on: tones under a bell."""
    time_s = start_s + np.arange(12 * rate_hz) / rate_hz
    random = np.random.default_rng(0)
    frequency_hz, phase = random.uniform(1, 8, (3, 30, 1)), random.uniform(0, 7, (3, 30, 1))
    tones = np.sin(2 * np.pi * frequency_hz * time_s + phase).sum(axis=1)
    return 20 * tones * np.exp(-(((time_s - 6) / 1.5) ** 2))


def counted(gal):
    return rows("t,x [gal],y [gal],z [gal]", gal, lambda i: f"{i / 50}")


def in_whole_seconds(start_s, rate_hz=50):
    def time(i):
        return f"2024-05-01T10:00:{math.floor(start_s + i / rate_hz + 1e-9):02}Z"

    return rows("t,x [gal],y [gal],z [gal]", motion(start_s, rate_hz), time)


@pytest.fixture
def floors(save, house):
    def floors(lower, upper, **options):
        paths = [save(lower, "L0.csv"), save(upper, "L1.csv")]
        return read_record(paths, house=house("L0", "L1"), **options)

    return floors


def test_files_without_a_clock_are_never_called_exact_but_on_the_users_word(floors, caplog):
    files = counted(motion()), counted(motion(1))
    assert floors(*files).sync_error_s == math.inf
    assert "--synchronised" in caplog.text
    assert floors(*files, synchronised=True).sync_error_s is None


def test_only_files_that_hold_other_sensors_are_in_doubt(save):
    parts = [rows(f"t,L0_{axis} [gal]", [gal]) for axis, gal in zip("xy", motion(), strict=False)]
    assert read_record([save(t, f"{i}.csv") for i, t in enumerate(parts)]).sync_error_s is None
    parts = [
        rows("t,A_x [g],B_x [g]", np.eye(2, 99), lambda i, s=s: f"{s + i / 99}") for s in (0, 1)
    ]
    assert read_record([save(t, f"{i}.csv") for i, t in enumerate(parts)]).sync_error_s is None


@pytest.mark.parametrize("rate_hz", [50, 200])
@pytest.mark.parametrize("start_s", [0.07, 0.3, 0.718])
def test_whole_seconds_give_the_start_to_one_step(save, floors, start_s, rate_hz):
    alone = read_record(save(in_whole_seconds(start_s, rate_hz)))
    assert -1 / rate_hz < alone.start_utc_s - 1714557600 - start_s < 1e-6
    record = floors(in_whole_seconds(0, rate_hz), in_whole_seconds(start_s, rate_hz))
    assert record.sync_error_s == approx(1 / rate_hz)


def test_unknown_timing_earns_no_green(save, command):
    house = save(
        'name = "a"\nstructure = "wood"\nstorey = [{height_m = 3}]\n'
        'sensor = [{name = "L0", level = 0}, {name = "L1", level = 1}]\n',
        "house.toml",
    )
    whole = house.with_name("whole.csv")
    command.json("simulate", house, "--pga", 0.3, "--out", whole)
    record = read_record(whole)
    paths = [
        save(rows("t,x [m/s2],y [m/s2],z [m/s2]", own, lambda i: f"{i / record.rate_hz}"), name)
        for own, name in ((record.values[:3], "L0.csv"), (record.values[3:], "L1.csv"))
    ]
    assert command.json("analyze", house, *paths)["verdict"] == "unknown"
    assert command.json("analyze", house, *paths, "--synchronised")["verdict"] == "green"


def test_the_advice_for_clocks_of_two_kinds_works(save, command):
    paths = save(counted(motion()), "a.csv"), save(in_whole_seconds(0), "b.csv")
    args = "convert", *paths, "--out", paths[0].with_name("out.csv")
    assert command.json(*args, *command.advice(*args))["duration_s"] == 12


@pytest.fixture
def hours(save, monkeypatch):
    """Three hours at 20 Hz with bursts of these peaks at these times, where memory is scarce."""
    monkeypatch.setattr(formats, "_MOST_VALUES", dict.fromkeys(formats._MOST_VALUES, 100_000))

    def hours(peaks_gal):
        counts = np.random.default_rng(0).normal(0, 10, 3 * 3600 * 20)
        for at_s, peak_gal in peaks_gal.items():
            counts[20 * at_s : 20 * at_s + 80] += burst(80, 20, peak=100 * peak_gal)
        return save(mseed(counts, rate_hz=20), "day.mseed")

    return hours


def peak_gal(record):
    return approx(100 * np.abs(record.values).max() / np.abs(burst(80, 20, peak=1)).max(), rel=0.03)


def test_a_long_record_is_cut_to_its_shaking_and_the_rest_is_listed(hours, house, caplog):
    path = hours({500: 20, 7000: 300, 7900: 200})
    record = read_event(path, house("L0"), unit="0.01 gal")
    assert (peak_gal(record), record.duration_s) == (300, approx(900 + 120, abs=5))
    from_s, to_s = re.search(r"not analysed.*--from (\d+) --to (\d+)", caplog.text).groups()
    other = read_event(path, house("L0"), unit="0.01 gal", from_s=from_s, to_s=to_s)
    assert peak_gal(other) == 20


def test_of_two_earthquakes_far_apart_neither_is_lost(hours, house, caplog):
    path = hours({500: 200, 9000: 300})
    with pytest.raises(InputError, match=r"--from 894\d --to 906\d .*, --from 44\d --to 56\d"):
        read_event(path, house("L0"), unit="0.01 gal")
    assert peak_gal(read_ground(path, "0.01 gal")) == 300
    assert "--from 44" in caplog.text


def test_a_long_quiet_record(hours, house):
    path = hours({})
    assert read_ground(path, "0.01 gal").duration_s == approx(120, abs=2)
    with pytest.raises(InputError, match="--from 0 --to 600"):
        read_ambient(path, house("L0"), unit="0.01 gal")
    assert read_ambient(path, house("L0"), unit="0.01 gal", from_s=0, to_s=600).duration_s == 600


def test_running_out_of_memory_is_one_line(save, monkeypatch, capsys):
    monkeypatch.setattr(formats, "to_record", lambda *_: np.empty(2**56))
    assert cli.main(["intensity", str(save(counted(motion())))]) == 2
    assert re.fullmatch("yure: There is not enough memory.*--from.*\n", capsys.readouterr().err)
