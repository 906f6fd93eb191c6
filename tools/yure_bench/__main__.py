"""`make bench`: each speed target beside its baseline, as a table. Exits 1 if one is missed."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from yure_bench import ambient, analysis, cases, node
from yure_bench.timing import Line


@click.command()
@click.argument("only", nargs=-1)
@click.option("--peers", type=click.Path(path_type=Path), default=".venv-peers/bin/python")
@click.option("--cases", "folder", type=click.Path(path_type=Path), default="../shared/cases")
def main(only: tuple[str, ...], peers: Path, folder: Path) -> None:
    """ONLY names the parts to run; by default all."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        parts: dict[str, Callable[[], Iterator[Line]]] = {
            "analysis": analysis.in_process,
            "command": lambda: analysis.as_a_command(scratch),
            "obspy": lambda: analysis.against_obspy(scratch, peers),
            "ambient": lambda: ambient.ten_minutes(scratch),
            "sampling": lambda: node.sampling(scratch / "sampling"),
            "node": lambda: node.footprint(scratch),
            "warning": lambda: node.delay(scratch / "warning"),
        }
        if folder.is_dir():
            parts["mdof"] = lambda: cases.modes_of_a_table(folder, scratch, peers)
            parts["pyoma2"] = lambda: cases.modes_of_a_tower(folder, scratch, peers)
            parts["walls"] = lambda: cases.walls(folder)
        else:
            click.echo(f"{folder} is absent, so the lines on its cases are left out", err=True)
        if unknown := set(only) - set(parts):
            raise click.UsageError(f"no part {unknown.pop()!r}; there are {', '.join(parts)}")
        click.echo("| Work | Measured | Target | Met |\n|---|---|---|---|")
        missed = False
        for line in (line for part in only or parts for line in parts[part]()):
            click.echo(
                f"| {line.work} | {line.measured} | {line.target} | {'yes' if line.met else 'NO'} |"
            )
            missed |= not line.met
    sys.exit(missed)


main()
