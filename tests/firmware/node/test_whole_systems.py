"""The status of a house in a town, on three real nodes, and in the reference sequences."""

import subprocess
import sys

import pytest

from yure_bench import warning


@pytest.mark.e2e
@pytest.mark.timeout(1200)
def test_a_small_rehearsal():
    size = ["--seeds=1", "--first-seed=1", "--houses=6", "--aftershocks=4", "--years=0"]
    command = [sys.executable, "-m", "yure_bench.rehearsal", *size]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " damaged " in done.stdout and " sound " in done.stdout


@pytest.mark.e2e
def test_three_real_nodes_warn_lamp_and_hub_before_the_event_is_over(tmp_path):
    for delay in warning.measure(tmp_path).values():
        assert max(delay.lamp_s, delay.hub_s) < delay.shaking_s + 15


@pytest.mark.reference
@pytest.mark.timeout(1200)
def test_the_reference_sequences(shared, yure):
    command = [sys.executable, shared / "score.py", "hard-sequence", "--yure", yure.path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
