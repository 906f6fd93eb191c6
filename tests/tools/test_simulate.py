import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from support.shaking import RATE_HZ, ground, house
from yure.analysis.dsp.signals import upsample
from yure_tools import read_record
from yure_tools.cli import main
from yure_tools.simulator.shear_house import natural_rad_s, simulate
from yure_tools.simulator.springs import LAWS, Law, Springs

HOUSES = Path(__file__).parents[2] / "config" / "houses"
HOUSE = HOUSES / "two-storey-wood.toml"


def test_natural_frequencies_of_the_patents_model():
    masses_kg, springs_n_m = np.array([22e3, 22e3, 22e3, 18e3]), np.array([38e6, 32e6, 24e6, 20e6])
    printed_rad_s = [13.6689, 35.6420, 52.9320, 67.6712]
    assert natural_rad_s(masses_kg, springs_n_m) == pytest.approx(printed_rad_s, abs=1e-4)


def test_one_linear_storey_agrees_with_scipy():
    found = simulate(house(storeys=1), ground(2.0), RATE_HZ, frequency_hz=2.0, law=LAWS["linear"])
    omega, fine = 4 * np.pi, upsample(ground(2.0)[0], 5)
    oscillator = ([-1], [1, 0.06 * omega, omega**2])
    true_m = signal.lsim(oscillator, fine, np.arange(len(fine)) / (5 * RATE_HZ))[1][::5]
    assert 2.9 * found.drift_ratio[0, 0] == pytest.approx(true_m, abs=0.005 * np.abs(true_m).max())


@pytest.mark.parametrize(("slip", "forces"), [(0, [0.5, 1, 0, -1, 1]), (1, [0.5, 1, 0, 0, 0])])
def test_a_spring_yields_or_goes_slack(slip, forces):
    springs = Springs(Law((1.0,), (1.0,), slip), np.ones(1), np.ones(1))
    assert [springs.force_n(np.array([d]))[0] for d in (0.5, 3, 2, 0, 2)] == pytest.approx(forces)


def test_simulate_analyze_and_show_agree(yure, tmp_path):
    record, summary = tmp_path / "地震.csv", tmp_path / "s.msgpack"
    truth = yure.json("simulate", HOUSE, "--pga", 7, "--out", record)
    result = yure.json("analyze", HOUSE, record, "--summary", summary, "--weights", "transfer2")
    true, found = (r["storeys"][0]["x"]["peak_drift_ratio"] for r in (truth, result))
    assert found == pytest.approx(true, rel=0.03)
    assert result["ground"]["pga_m_s2"] == pytest.approx(7, rel=0.01)
    assert result["reasons"][0] in json.dumps(yure.json("show", summary))


def test_a_weakened_wall_drifts_more(yure, tmp_path):
    command = ("simulate", HOUSES / "wall-by-wall.toml", "--pga", 1, "--out", tmp_path / "r.csv")
    whole, weak = (
        yure.json(*command, *more)["walls"][0] for more in ((), ("--weaken", "1:x:1:0.7"))
    )
    assert (weak["storey"], weak["direction"], weak["line"]) == (1, "x", 1)
    assert weak["peak_drift_ratio"] > 1.2 * whole["peak_drift_ratio"]


def test_the_realistic_options_reach_the_record_and_the_truth(capsys, tmp_path):
    words = "--pga 2 --eccentricity 0.5 0 --tilt 0 0.02 --fault end:45 --sensors perfect --json"
    assert main(["simulate", str(HOUSE), "--out", str(tmp_path / "r.csv"), *words.split()]) == 0
    truth, record = json.loads(capsys.readouterr().out), read_record(tmp_path / "r.csv")
    front = truth["storeys"][0]["x"]
    assert 1.4 < front["wall_drift_ratio"] / front["peak_drift_ratio"] < 2.1
    assert truth["ground_tilt_rad"] == pytest.approx(0.02)
    assert record.duration_s == pytest.approx(45)
    assert record.values[1, -1] == pytest.approx(-9.80665 * 0.02, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--pga", "nan"], "not a number"),
        (["--weaken", "1:x:1:0.5"], "[plan]"),
        (["--motion", "absent.csv"], "absent.csv"),
        (["--sensors", "cheap"], "calibrated"),
        (["--fault", "tip"], "KIND:SIZE"),
        (["--creep", "0.5"], "--tilt"),
        (["--strength", "1", "--frequency", "3"], "not both"),
        (["--eccentricity", "1", "0"], "allows an eccentricity"),
        (["--realistic", "--weaken", "1:x:1:0.5"], "ideal"),
    ],
)
def test_bad_options_get_one_line(capsys, tmp_path, options, words):
    assert main(["simulate", str(HOUSE), "--out", str(tmp_path / "r.csv"), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_the_demo_damages_a_house_and_the_hub_hears_of_it(tmp_path):
    command = [sys.executable, "-m", "yure_tools.demo", tmp_path]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "YELLOW" in output
    assert "lists the house as yellow" in output
    assert "<svg" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "words",
    [
        "simulate house.toml --out house.toml",
        "analyze house.toml record.csv --report record.csv",
        "analyze house.toml record.csv --summary link",
        "analyze house.toml record.csv --summary new --report new",
        "ambient house.toml record.csv --report house.toml",
        "convert record.csv --out ./record.csv",
    ],
)
def test_no_command_writes_over_its_own_files(capsys, monkeypatch, tmp_path, words):
    monkeypatch.chdir(tmp_path)
    for name in ("house.toml", "record.csv"):
        Path(name).write_text("kept")
    Path("link").symlink_to("record.csv")
    assert main(words.split()) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert Path("house.toml").read_text() == Path("record.csv").read_text() == "kept"
