"""`make demo-town` and `make bench-hub`, at their smallest. Speed is not judged here."""

import subprocess
import sys

import pytest

from yure_tools.demo_town import fill
from yure_tools.local_hub import LocalHub


def test_the_town_reports_through_the_link(tmp_path):
    with LocalHub(tmp_path) as hub:
        alive = fill(hub, 3, tmp_path / "nodes")
        houses = hub.houses()
    assert (len(houses), len(alive), houses[-1]["last_heard"]) == (4, 3, None)  # not installed
    assert all(house["peak_drift_ratio"] > 0 and house["earthquake"] == 2 for house in houses[:3])


@pytest.mark.e2e
def test_the_benchmark_accounts_for_every_summary(tmp_path):
    command = [sys.executable, "-m", "yure_bench.hub", "--houses", "300", "--workers", "1"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert "met    each summary is stored exactly once" in done.stdout, done.stderr
    assert "all dark houses silent: True" in done.stdout
    assert list(tmp_path.iterdir()) == []
