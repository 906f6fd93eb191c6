"""`make rehearsal`: towns through a sequence of earthquakes, and houses through a quiet year."""

import logging
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy is loaded

from yure_bench.rehearsal.run import RehearsalTally, rehearse
from yure_bench.rehearsal.town import draw_town
from yure_bench.rehearsal.year import live_a_year
from yure_bench.soak.scene import HOUSE_WITH_POSTS

_MOST_FALSE_ALARMS = 0.02


@click.command()
@click.option("--seeds", default=3, show_default=True, type=click.IntRange(1), help="Towns.")
@click.option("--first-seed", default=100, show_default=True, type=click.IntRange(0))
@click.option("--houses", default=12, show_default=True, type=click.IntRange(1, 1000))
@click.option("--aftershocks", default=30, show_default=True, type=click.IntRange(1, 300))
@click.option("--years", default=1, show_default=True, type=click.IntRange(0))
@click.option("--jobs", type=click.IntRange(1), help="Processes; by default one for each core.")
def main(
    seeds: int, first_seed: int, houses: int, aftershocks: int, years: int, jobs: int | None
) -> None:
    """Exits 1 if a target is missed."""
    logging.disable(logging.WARNING)
    tally = RehearsalTally()
    alarms: dict[str, str] = {}
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        towns = [pool.submit(_town, first_seed + n, houses, aftershocks) for n in range(seeds)]
        for n, told in enumerate(pool.map(_year, range(first_seed, first_seed + years))):
            alarms |= {f"Year {first_seed + n}": " ".join(told)} if told else {}
        for town in towns:
            tally.add(town.result())
    damaged, sound = tally.houses("damaged"), tally.houses("sound")
    lines = [
        (f"Damaged houses ever shown green, of {damaged}", tally.false_greens, 0),
        (
            f"Sound houses ever yellow or red, of {sound}",
            tally.false_alarms,
            int(_MOST_FALSE_ALARMS * sound),
        ),
        (
            f"Houses whose lamp and hub differed, in {tally.comparisons} looks",
            tally.disagreements,
            0,
        ),
        (f"Quiet years with an alarm, of {years}", alarms, 0),
    ]
    click.echo("| What | Found | At most |\n|---|---|---|")
    for what, found, most in lines:
        click.echo(f"| {what} | {len(found)} | {most} |")
    endings = (f"{n} {truth} {status}" for (truth, status), n in sorted(tally.endings.items()))
    click.echo(f"\nOn the hub at the end: {', '.join(endings)}.")
    for _, found, _ in lines:
        for where, what in found.items():
            click.echo(f"{where}: {what}")
    sys.exit(any(len(found) > most for _, found, most in lines))


def _town(seed: int, houses: int, aftershocks: int) -> RehearsalTally:
    with _scratch() as folder:
        return rehearse(draw_town(seed, houses, aftershocks), Path(folder), f"Town {seed}, ")


def _year(seed: int) -> list[str]:
    with _scratch() as folder:
        return live_a_year(Path(folder), HOUSE_WITH_POSTS, seed)


def _scratch() -> tempfile.TemporaryDirectory[str]:
    """In memory if it can be, since the nodes sync every write."""
    return tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None)


main()
