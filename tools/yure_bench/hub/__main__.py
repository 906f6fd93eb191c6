"""Measures the hub beside a bare endpoint, and exits with 1 if a target is missed."""

import os
import resource
import secrets
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import click
import httpx
import sqlalchemy as sa
from rich.console import Console
from rich.progress import Progress

from yure.errors import YureError
from yure.link.messages import digest
from yure_bench.hub.city import populate
from yure_bench.hub.load import post_all
from yure_hub.store import staff
from yure_hub.store.database import Database
from yure_hub.store.tables import summaries

_LEAST_RATE_HZ = 1000
_LONGEST_PAGE_S = 0.3
_PAGES = ("/", "/?earthquake=1", "/?earthquake=1&box=34.99,136.99,35.01,137.01", "/?name=777")
_PAGE_RUNS = 7


class _LoadRun(NamedTuple):
    rate_hz: float
    created: int


@click.command()
@click.option("--houses", type=click.IntRange(100, 1_000_000), default=100_000, show_default=True)
@click.option(
    "--db", "location", metavar="URL", help="An empty database; by default a new SQLite file."
)
@click.option("--workers", type=click.IntRange(1, 64), default=2, show_default=True)
def main(houses: int, location: str | None, workers: int) -> None:
    """Each house sends one signed summary; then the triage page is timed."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    with tempfile.TemporaryDirectory(dir=".", prefix=".bench-") as scratch:  # /tmp may be memory
        try:
            met = _measure(location or str(Path(scratch, "hub.sqlite")), houses, workers)
        except YureError as error:
            raise click.ClickException(str(error)) from None
    sys.exit(0 if met else 1)


def _measure(location: str, count: int, workers: int) -> bool:
    db = Database(location)
    click.echo(f"Enrolling {count} houses and signing their summaries.", err=True)
    # Over a minute ago, so that the search for silent houses is due, as it would be.
    bodies = populate(db, count, time.time() - 70)
    staff.put_user(db, "bench", "viewer", secrets.token_urlsafe())
    key = staff.open_session(db, "bench", None)
    with _server("yure_bench.hub.bare", str(workers)) as url:
        bare = _send("bare endpoint", url, bodies)
    bare_cpu_s = _servers_cpu_s()
    serve = ("hub", "serve", "--port", "0", "--db", location, "--workers", str(workers))
    with _server("yure_tools", *serve) as url:
        hub = _send("hub", url, bodies)
        pages_s = {path: _time_page(url + path, key) for path in _PAGES}
    hub_cpu_s = _servers_cpu_s() - bare_cpu_s
    with db.read() as connection:
        stored = sorted(connection.scalars(sa.select(summaries.c.digest)))
        setting = f"{connection.dialect.name}, {workers} workers, {os.cpu_count()} cores"
    whole = stored == sorted(map(digest, bodies)) and hub.created == count

    click.echo(f"{count} summaries of {statistics.mean(map(len, bodies)):.0f} bytes; {setting}")
    for name, run, cpu_s in (("bare endpoint", bare, bare_cpu_s), ("hub", hub, hub_cpu_s)):
        rate = f"{run.rate_hz:6.0f} /s, {run.rate_hz / bare.rate_hz:.2f} of bare"
        click.echo(f"{name:13} {rate}; workers' CPU {1e3 * cpu_s / count:.2f} ms each")
    click.echo(f"acknowledged {hub.created}, stored {len(stored)}; each exactly once: {whole}")
    for path, times_s in pages_s.items():
        median_s = statistics.median(times_s)
        click.echo(f"page {median_s:.3f} s median, {max(times_s):.3f} s worst: {path}")
    quick = all(statistics.median(times_s) <= _LONGEST_PAGE_S for times_s in pages_s.values())
    met = whole and quick and hub.rate_hz >= _LEAST_RATE_HZ
    targets = f"{_LEAST_RATE_HZ} /s, none lost, pages within {_LONGEST_PAGE_S} s"
    click.echo(f"Targets ({targets}): {'met' if met else 'MISSED'}")
    return met


def _servers_cpu_s() -> float:
    """Of those that have ended, start-up included."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@contextmanager
def _server(module: str, *args: str) -> Iterator[str]:
    with subprocess.Popen(
        [sys.executable, "-m", module, *args], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            assert server.stdout
            url = server.stdout.readline().strip()
            if not url:
                raise YureError(f"{module} did not start")
            httpx.get(f"{url}/healthz", timeout=60, trust_env=False)
            time.sleep(2)  # one worker has answered; the others started with it
            yield url
        finally:
            server.terminate()


def _send(name: str, url: str, bodies: Sequence[bytes]) -> _LoadRun:
    console = Console(stderr=True)
    with Progress(console=console, disable=not console.is_terminal, refresh_per_second=1) as bar:
        task = bar.add_task(name, total=len(bodies))
        took_s, statuses = post_all(httpx.URL(url).port or 80, bodies, lambda: bar.advance(task))
    return _LoadRun(statuses[201] / took_s, statuses[201])


def _time_page(url: str, key: str) -> list[float]:
    with httpx.Client(
        headers={"Authorization": f"Bearer {key}"}, timeout=60, trust_env=False
    ) as client:
        return [
            client.get(url).raise_for_status().elapsed.total_seconds() for _ in range(_PAGE_RUNS)
        ]


if __name__ == "__main__":
    main()
