"""`make bench`: the speed targets, then yure beside other packages. Exits 1 on a missed target."""

import logging
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click

import yure
from yure_bench import ambient, analysis, cases, comparisons, node
from yure_bench.comparisons import Side
from yure_bench.timing import Line

_MODES: list[tuple[str, Callable[..., dict[str, object]], str]] = [
    ("mdof", yure.analyze, "real-table-flexible"),
    ("pyOMA2", yure.ambient, "real-palisaden"),
]


@click.command()
@click.argument("only", nargs=-1)
@click.option("--peers", type=click.Path(path_type=Path), default=".venv-peers/bin/python")
@click.option("--cases", "folder", type=click.Path(path_type=Path), default="../shared/cases")
def main(only: tuple[str, ...], peers: Path, folder: Path) -> None:
    """ONLY names the parts to run; by default all."""
    logging.getLogger("yure.formats").setLevel(logging.ERROR)  # how each file was understood
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        parts: dict[str, Callable[[], Iterator[Line]]] = {
            "analysis": analysis.in_process,
            "command": lambda: analysis.as_a_command(scratch),
            "ambient": lambda: ambient.ten_minutes(scratch),
            "sampling": lambda: node.sampling(scratch / "sampling"),
            "node": lambda: node.footprint(scratch),
            "warning": lambda: node.delay(scratch / "warning"),
        }
        others: dict[str, Callable[[], Iterator[Side]]] = {
            "obspy": partial(comparisons.drift_against_obspy, scratch, peers)
        }
        if folder.is_dir():
            for package, call, case in _MODES:
                others[package.lower()] = partial(
                    comparisons.modes_against, package, call, folder / case, scratch, peers
                )
            parts["walls"] = lambda: cases.walls(folder)
        else:
            click.echo(f"{folder} is absent, so the lines on its cases are left out", err=True)
        if unknown := set(only) - {*parts, *others}:
            known = ", ".join([*parts, *others])
            raise click.UsageError(f"no part {unknown.pop()!r}; there are {known}")
        met = _print_targets([work for part, work in parts.items() if part in only or not only])
        compared = [work for part, work in others.items() if part in only or not only]
        if compared and not peers.exists():
            click.echo(f"{peers} is absent, so no other package is compared", err=True)
        elif compared:
            _print_comparisons(compared)
    sys.exit(not met)


def _print_targets(parts: list[Callable[[], Iterator[Line]]]) -> bool:
    if parts:
        click.echo("| Work | Measured | Target | Met |\n|---|---|---|---|")
    met = True
    for line in (line for part in parts for line in part()):
        click.echo(
            f"| {line.work} | {line.measured} | {line.target} | {'yes' if line.met else 'NO'} |"
        )
        met &= line.met
    return met


def _print_comparisons(parts: list[Callable[[], Iterator[Side]]]) -> None:
    click.echo("\n| Work | Package | Whole process | Start-up | Arithmetic | Memory | Error |")
    click.echo("|---" * 7 + "|")
    for work, package, whole, arithmetic_s, error in (side for part in parts for side in part()):
        times_s = (whole.time_s, whole.time_s - arithmetic_s, arithmetic_s)
        times = " | ".join(f"{time_s:.3f} s" for time_s in times_s)
        click.echo(f"| {work} | {package} | {times} | {whole.memory_mb:.0f} MB | {error:.2%} |")


main()
