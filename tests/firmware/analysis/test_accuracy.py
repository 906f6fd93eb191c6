"""The accuracy targets: on the reference cases, and on random houses of our own."""

import subprocess
import sys

import numpy as np
import pytest

from yure_bench.accuracy import measure
from yure_bench.houses import write_cases


@pytest.mark.reference
@pytest.mark.parametrize(
    "sets",
    [
        "linear linear-noisy real-event",
        "timber-floor",
        "timber-post",
        "timber-raw",
        "walls-clean walls-noisy walls-yielding",
        "real-ambient",
        "hard",
        "measured",
    ],
)
def test_reference_cases_meet_every_target(shared, yure, sets):
    command = [sys.executable, shared / "score.py", "--yure", yure.path, *sets.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
def test_other_houses_meet_them_too(tmp_path):
    write_cases(tmp_path, count=16, seed=7)
    tallies = measure(tmp_path)
    for name, median, p90 in [
        ("timber-post", 2, 6),
        ("timber-floor", 7, 20),
        ("timber-raw", 8, 30),
    ]:
        tally = tallies[name]
        assert len(tally.errors) > 30
        assert np.median(np.abs(tally.errors)) <= median
        assert np.quantile(np.abs(tally.errors), 0.9) <= p90
        assert (tally.missed, tally.false_alarms) == (0, 0)
    for name, median in [("timber-post", 20), ("timber-floor", 45)]:
        assert np.mean(np.less(tallies[name].bound_errors, 0)) <= 0.05
        assert np.median(tallies[name].bound_errors) <= median
    assert max(tallies["timber-post"].residual_errors_rad) <= 0.001
