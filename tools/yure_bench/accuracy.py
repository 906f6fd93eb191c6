"""`make accuracy`: yure and the paper's plain method against the truth, as a table."""

import json
import multiprocessing
import os
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import click
import numpy as np

from yure.analysis.event.analyze import analyze
from yure.model.house import House, load_house
from yure.model.record import Record
from yure.model.result import Verdict
from yure_bench.houses import SETS, write_cases
from yure_bench.plain import plain_drift_ratio
from yure_bench.realistic.cache import Cache, CaseId
from yure_bench.realistic.families import FAMILIES, SMALL
from yure_bench.realistic.score import Marks, missed_targets, print_scores, score
from yure_bench.reference import print_hard, print_measured
from yure_bench.tables import error_spread, print_table
from yure_tools import read_record

_IDEAL_HOUSES, _IDEAL_SEED = 60, 31
_HOUSES, _SMALL_EARTHQUAKES = 300, 1000
_HELD_OUT_SEED = 19950117  # for the published figures; tune on any other
_SIMULATED_TOGETHER = 170
_LEAST_DRIFT_RATIO = 1 / 500  # smaller drifts are far from any limit


@dataclass
class Tally:
    """Errors are in per cent of the true peak drift; negative reads low."""

    errors: list[float] = field(default_factory=list)
    plain_errors: list[float] = field(default_factory=list)
    bound_errors: list[float] = field(default_factory=list)
    residual_errors_rad: list[float] = field(default_factory=list)
    houses: int = 0
    damaged: int = 0
    missed: int = 0
    false_alarms: int = 0

    def count(self, verdict: Verdict, worst: float) -> None:
        """An alarm is false if the drift is under two thirds of the limit."""
        self.houses += 1
        self.damaged += worst >= 1 / 120
        self.missed += worst >= 1 / 120 and verdict not in ("yellow", "red")
        self.missed += worst >= 1 / 30 and verdict == "yellow"
        self.false_alarms += (
            verdict != "green" if worst < 1 / 180 else worst < 1 / 45 and verdict == "red"
        )


def measure(folder: Path) -> dict[str, Tally]:
    tallies = {name: Tally() for name in SETS}
    for path in sorted(folder.glob("*/truth.json")):
        truth = json.loads(path.read_text())
        if tally := tallies.get(truth["set"]):
            house = load_house(path.with_name("house.toml"))
            _add(tally, house, read_record(path.with_name("record.csv.gz")), truth["storeys"])
    return tallies


def _add(
    tally: Tally, house: House, record: Record, truth: list[dict[str, dict[str, float]]]
) -> None:
    result = analyze(house, record).result
    tally.count(result.verdict, max(a["peak_drift_ratio"] for s in truth for a in s.values()))
    for index, storey in enumerate(truth):
        for axis, true in storey.items():
            found, peak = getattr(result.storeys[index], axis), true["peak_drift_ratio"]
            if found.residual_drift_ratio is not None:
                error = found.residual_drift_ratio - true["residual_drift_ratio"]
                tally.residual_errors_rad.append(abs(error))
            if peak > _LEAST_DRIFT_RATIO:
                tally.errors.append(100 * (found.peak_drift_ratio / peak - 1))
                tally.bound_errors.append(100 * (found.peak_drift_ratio_high / peak - 1))
                plain = plain_drift_ratio(house, record, index, axis)
                tally.plain_errors.append(100 * (plain / peak - 1))


def _print_ideal(tallies: dict[str, Tally]) -> None:
    heads = ["Set", "Houses (damaged)", "yure", "Plain", "Above the bound", "Bound over true"]
    rows = [
        (
            name,
            f"{t.houses} ({t.damaged})",
            error_spread(t.errors),
            error_spread(t.plain_errors),
            f"{np.count_nonzero(np.less(t.bound_errors, 0))} of {len(t.errors)}",
            f"{np.median(t.bound_errors):.0f} %" if t.bound_errors else "none",
            f"{max(t.residual_errors_rad):.4f}" if t.residual_errors_rad else "not seen",
            t.missed,
            t.false_alarms,
        )
        for name, t in tallies.items()
        if t.houses
    ]
    if not rows:
        raise click.UsageError(f"found no case of the sets {', '.join(SETS)}")
    print_table([*heads, "Residual, rad", "Missed", "False alarms"], rows)


def _scores(
    cache: Cache, keys: Sequence[CaseId], processes: int, while_shaking: bool
) -> list[Marks]:
    missing = sorted(key for key in keys if not cache.holds(key))
    firsts = range(0, len(missing), _SIMULATED_TOGETHER)
    parts = [missing[first : first + _SIMULATED_TOGETHER] for first in firsts]
    if processes == 1:
        for part in parts:
            cache.fill(part)
        return [score(cache, while_shaking, key) for key in keys]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # else the workers' threads fight
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(cache.fill, parts))
        return list(pool.map(partial(score, cache, while_shaking), keys, chunksize=10))


@click.command(context_settings={"show_default": True})
@click.argument("cases", required=False, type=click.Path(True, False, path_type=Path))
@click.option("--ideal", is_flag=True, help="Random ideal houses, instead of realistic ones.")
@click.option("--seed", type=click.IntRange(0), help="By default, one that is kept out of tuning.")
@click.option(
    "--count", type=click.IntRange(0), help=f"Houses: {_HOUSES}, or {_IDEAL_HOUSES} ideal."
)
@click.option(
    "--small",
    type=click.IntRange(0),
    help=f"Small earthquakes: {_SMALL_EARTHQUAKES}, or none with --count or --family.",
)
@click.option(
    "--family", "families", type=click.Choice(list(FAMILIES)), multiple=True, help="Only these."
)
@click.option("--processes", type=click.IntRange(1, 64), default=2)
@click.option(
    "--cache",
    "cache_path",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/accuracy",
    help="Where simulated records are kept.",
)
@click.option(
    "--while-shaking", is_flag=True, help="Also latch verdicts in the shaking, as a node."
)
@click.option("--mistakes", is_flag=True, help="List every wrong verdict.")
def main(
    cases: Path | None,
    ideal: bool,
    seed: int | None,
    count: int | None,
    small: int | None,
    families: tuple[str, ...],
    processes: int,
    cache_path: Path,
    while_shaking: bool,
    mistakes: bool,
) -> None:
    """Judges realistic houses, and exits with 1 if a target is missed.

    With a folder of CASES, it measures the ideal, measured and hard ones in that.
    """
    if cases or ideal:
        with tempfile.TemporaryDirectory() as scratch:
            if not cases:
                write_cases(
                    Path(scratch), count or _IDEAL_HOUSES, _IDEAL_SEED if seed is None else seed
                )
            _print_ideal(measure(cases or Path(scratch)))
        if cases:
            print_measured(cases)
            print_hard(cases)
        return
    if small is None:
        small = 0 if families or count is not None else _SMALL_EARTHQUAKES
    seed, names = (
        _HELD_OUT_SEED if seed is None else seed,
        list(dict.fromkeys(families or FAMILIES)),
    )
    keys = [
        CaseId(seed, names[n % len(names)], n // len(names))
        for n in range(_HOUSES if count is None else count)
    ]
    keys += [CaseId(seed, SMALL, n) for n in range(small)]
    if not keys:
        raise click.UsageError("nothing to judge; raise --count or --small")
    scores = _scores(Cache(cache_path), keys, processes, while_shaking)
    print_scores(scores)
    for one in sorted(scores, key=lambda one: one.key):
        if mistakes and one.mistake:
            print(f"{one.key.family} {one.key.number}: {one.mistake}: {one.account}")
    if missed := missed_targets(scores):
        raise SystemExit("\n".join(f"Target missed: {line}" for line in missed))


if __name__ == "__main__":
    main()
