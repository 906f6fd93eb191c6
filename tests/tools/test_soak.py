import json
import subprocess
import sys

from msgspec.structs import replace

from yure_bench.soak.day import Outcome


def test_a_short_soak_finds_every_earthquake_and_nothing_else():
    command = [sys.executable, "-m", "yure_bench.soak", "--hours", "0.6", "--earthquakes", "4"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    outcome = Outcome(**json.loads(done.stdout))
    assert (outcome.events, outcome.missed, outcome.false_events) == (4, 0, 0)
    assert outcome.lost_samples == 0 < outcome.household_noises
    for fault in ("missed", "false_events", "lost_samples", "summaries", "memory_growth_mb"):
        assert not replace(outcome, **{fault: 9}).passed
