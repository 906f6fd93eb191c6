import sys
import tempfile
from pathlib import Path

import click
from rich.console import Console
from rich.progress import Progress

from yure_bench.soak.day import SHORTEST_TURN_S, soak
from yure_tools.options import print_json


@click.command()
@click.option("--hours", type=click.FloatRange(0.05, 24 * 31), default=24.0, show_default=True)
@click.option("--earthquakes", type=click.IntRange(0), default=20, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0)
def main(hours: float, earthquakes: int, seed: int) -> None:
    """Soak a node in emulated earthquakes and household noise. Exits 1 if it fails.

    Example: python -m yure_bench.soak --hours 1 --earthquakes 3
    """
    if earthquakes * SHORTEST_TURN_S > hours * 3600:
        raise click.UsageError(f"each earthquake needs {SHORTEST_TURN_S:g} s; give more --hours")
    console = Console(stderr=True)
    with (
        tempfile.TemporaryDirectory(prefix="yure-soak-") as folder,
        Progress(console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task("Soaking", total=hours * 3600)
        outcome = soak(
            Path(folder), hours, earthquakes, seed, lambda s: bar.update(task, completed=s)
        )
    print_json(outcome)
    click.echo("passed" if outcome.passed else "FAILED", err=True)
    sys.exit(not outcome.passed)


main()
