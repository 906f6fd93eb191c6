"""`yure doctor` and `yure calibrate` against a running node."""

import json
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.installation import SQUARE, G, one_node
from support.timeservers import eventually
from yure.model.house import House, Sensor, Storey

HOUSE = House("Sakura", "wood", (Storey(2.9),), (Sensor("L0", 0), Sensor("L1", 1)))
TWO = {"L0": (0, SQUARE), "L1": (1, SQUARE)}


def failures(found):
    return {(c["topic"], c["subject"]) for c in found["checks"] if c["state"] == "fail"}


def test_doctor_follows_the_node_from_sound_to_stopped(tmp_path, yure):
    with one_node(tmp_path, **TWO) as (site, lead):
        lead.node.save_house(HOUSE)
        doctor = ("doctor", "--config", lead.config)
        text = yure(*doctor).stdout
        assert "Self-test: L1" in text
        assert "Failed: 0." in text

        site.sensors["L0"].turn = np.diag([1.0, -1.0, -1.0])
        lead.node.sampler.emulators["L1"].unplug()
        site.wait_until(site.soon_s + 6)
        found = yure.json(*doctor, status=1)
        assert failures(found) == {("signal", "L1"), ("level", "L0")}
        assert all(c["remedy"] for c in found["checks"] if c["state"] != "pass")
    assert failures(yure.json(*doctor, status=1)) == {("service", "lead")}
    assert "absent.toml" in yure.refuses("doctor", "--config", tmp_path / "absent.toml")


def test_calibrate_finds_a_chips_errors_and_the_node_applies_them(tmp_path, yure):
    gain, offset = np.array([1.06, 0.95, 1.02]), np.array([0.5, -0.3, 0.6])
    with one_node(tmp_path, **TWO) as (site, lead):
        lead.node.save_house(HOUSE)
        sensor = site.sensors["L1"]
        sensor.gain, sensor.offset_m_s2 = gain, offset
        site.clock.speed = 8.0
        assert "has L0, L1" in yure.refuses("calibrate", "L9", "--config", lead.config)
        site.wait_until(site.soon_s + 3)

        command = [yure.path, "calibrate", "l1", "--config", lead.config, "--json"]
        with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
            try:
                for prompt in process.stderr:
                    if face := prompt.partition(": ")[2][:2].strip():
                        up = np.eye(3)["xyz".index(face[1])] * (1 if face[0] == "+" else -1)
                        sloping = up + np.array([0.04, -0.03, 0.02])
                        sensor.turn = Rotation.align_vectors(sloping, [0, 0, 1])[0].as_matrix()
                found = json.loads(process.stdout.read())
            finally:
                process.kill()
        assert found["gain"] == pytest.approx(gain, abs=5e-4)
        assert found["offset_m_s2"] == pytest.approx(offset, abs=5e-3)
        corrected = eventually(lambda: lead.node.recent(1.0)).values[3:]
        assert np.linalg.norm(corrected.mean(axis=1)) == pytest.approx(G, abs=5e-3)
        assert lead.node.events.ids() == []
