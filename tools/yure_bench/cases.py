"""Speed on a reference case: the walls of a flexible house."""

from collections.abc import Iterator
from pathlib import Path

from yure_bench.analysis import YURE
from yure_bench.timing import Line, run_in_turn


def walls(cases: Path) -> Iterator[Line]:
    files = (cases / "flexible2" / name for name in ("house.toml", "record.csv.gz"))
    (run,) = run_in_turn([YURE, "analyze", *files, "--json"], runs=5)
    measured = f"{run.time_s:.2f} s, {run.memory_mb:.0f} MB"
    met = run.time_s <= 2 and run.memory_mb <= 80
    yield Line("Walls and floors of `flexible2`, whole process", measured, "≤ 2 s, ≤ 80 MB", met)
