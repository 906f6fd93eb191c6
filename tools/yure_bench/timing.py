"""Times a function or a whole process. Needs only the standard library, as the peers use it too."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Line(NamedTuple):
    """A row of the benchmark's table."""

    work: str
    measured: str
    target: str
    met: bool


class Run(NamedTuple):
    time_s: float
    memory_mb: float
    output: str


def best_s(work: Callable[[], object], runs: int = 5) -> float:
    """The quickest run, which is the one least disturbed. The first only warms up."""
    times_s = []
    for _ in range(runs + 1):
        start_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s[1:])


def ratio(
    work: Callable[[], object], baseline: Callable[[], object], rounds: int = 40
) -> tuple[float, float]:
    """How many times the baseline the work takes, and its seconds: medians over short rounds of
    both, because a shared machine's speed changes from one second to the next."""
    pairs_s = [(best_s(work, 2), best_s(baseline, 10)) for _ in range(rounds)]
    return median(own / other for own, other in pairs_s), median(own for own, _ in pairs_s)


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def run_in_turn(*commands: Sequence[str | Path], runs: int = 7) -> list[Run]:
    """The medians of each command, run in turn after one round of warming up."""
    rounds = [[_run(command) for command in commands] for _ in range(runs + 1)][1:]
    return [
        Run(median(r.time_s for r in own), median(r.memory_mb for r in own), own[0].output)
        for own in zip(*rounds, strict=True)
    ]


def _run(command: Sequence[str | Path]) -> Run:
    # A child's peak memory starts at its parent's, so a small process stands between.
    launch = [sys.executable, "-m", __name__, *map(str, command)]
    return Run(*json.loads(output_of(launch)))


def output_of(command: Sequence[str]) -> str:
    """Its log is shown only if it fails, since it would break up the table."""
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr or f"{command} failed")
    return done.stdout


def _launch(command: list[str]) -> Run:
    start_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return Run(time.perf_counter() - start_s, usage.ru_maxrss * 1024 / 1e6, output)


if __name__ == "__main__":
    print(json.dumps(_launch(sys.argv[1:])))
