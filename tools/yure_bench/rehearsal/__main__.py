"""`make rehearsal`: towns through a sequence of earthquakes, and houses through a quiet year."""

import logging
import os
import sys
import tempfile
from pathlib import Path

import click

_MOST_FALSE_ALARMS = 0.02


@click.command()
@click.option("--seeds", default=4, show_default=True, type=click.IntRange(1), help="Towns.")
@click.option("--first-seed", default=100, show_default=True, type=click.IntRange(0))
@click.option("--houses", default=16, show_default=True, type=click.IntRange(1, 1000))
@click.option("--aftershocks", default=30, show_default=True, type=click.IntRange(1, 300))
@click.option("--years", default=2, show_default=True, type=click.IntRange(0))
def main(seeds: int, first_seed: int, houses: int, aftershocks: int, years: int) -> None:
    """Exits 1 if a target is missed."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from yure_bench.rehearsal.run import Tally, rehearse
    from yure_bench.rehearsal.town import draw_town
    from yure_bench.rehearsal.year import live_a_year

    logging.disable(logging.WARNING)
    tally, alarms = Tally(), []
    # In memory if it can be, since the nodes sync every write.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as name:
        for seed in range(first_seed, first_seed + seeds):
            click.echo(f"Town {seed}", err=True)
            town = draw_town(seed, houses, aftershocks)
            with tempfile.TemporaryDirectory(dir=name) as folder:
                rehearse(town, Path(folder), tally, f"Town {seed}, ")
        for year in range(years):
            house = town.sites[year % houses].house
            alarms += live_a_year(Path(name, str(year)), house, first_seed + year)
    lines = {
        f"Damaged houses ever shown green, of {tally.damaged}": (tally.false_greens, 0),
        f"Sound houses ever yellow or red, of {tally.sound}": (
            tally.false_alarms,
            int(_MOST_FALSE_ALARMS * tally.sound),
        ),
        f"Houses whose lamp and hub differed, in {tally.comparisons} looks": (
            tally.disagreements,
            0,
        ),
        f"Alarms in {years} quiet years": (dict.fromkeys(alarms, "in a quiet year"), 0),
    }
    click.echo("| What | Found | At most |\n|---|---|---|")
    for what, (found, most) in lines.items():
        click.echo(f"| {what} | {len(found)} | {most} |")
    endings = ", ".join(f"{count} {what}" for what, count in sorted(tally.endings.items()))
    click.echo(f"\nAt the end, of {tally.houses} houses: {endings}.")
    for found, _ in lines.values():
        for where, what in found.items():
            click.echo(f"{where}: {what}")
    sys.exit(any(len(found) > most for found, most in lines.values()))


main()
