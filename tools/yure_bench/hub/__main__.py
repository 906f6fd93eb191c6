"""Measures the hub beside a bare endpoint, and exits with 1 if a target is missed."""

import os
import resource
import secrets
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import click
import httpx
import sqlalchemy as sa

from yure.errors import YureError
from yure.link.messages import digest
from yure_bench.hub import city, processes, senders
from yure_bench.hub.load import post_all
from yure_hub.store import intake, rounds, staff
from yure_hub.store.database import Database
from yure_hub.store.tables import summaries

_LEAST_RATE_HZ = 1000
_LONGEST_PAGE_S = 0.5
_LONGEST_SILENCE_S = 30.0
_PATIENCE_S = 600.0
_TREMORS = 200  # of the house whose page is timed
_PAGE_RUNS = 3
_PAGES = (
    *("/", "/?status=green", "/?earthquake={quake}", "/?earthquake={quake}&status=red"),
    *("/?box=34.99,136.99,35.01,137.01", "/?box=34.9,136.9,35.1,137.1&status=green"),
    *("/?earthquake={quake}&box=34.7,136.6,35.3,137.4", "/?name=77777", "/?name=777", "/?name=7"),
    *("/?after={after}", "/earthquakes", "/houses/{house}", "/fleet", "/fleet?group=all"),
    *("/v1/houses", "/metrics"),
    *(
        "/?name=一丁目",
        "/?name=桜町3丁目96",
        "/?name=nowhere",
        "/map/marks?box=34.9,136.9,35.1,137.1",
    ),
    *("/work", "/work?inspector=-", "/work?inspector=inspector", "/houses/{house}/sheet", "/log"),
    *("/register", "/register?uninstalled=true", "/register?name=77777"),
)
_BUILDERS_PAGES = (
    "/",
    "/?status=green",
    "/?earthquake={quake}",
    "/work",
    "/register",
    "/fleet?group=all",
)


@dataclass
class _Cost:
    took_s: float = 0.0
    workers_s: float = 0.0
    database_s: float = 0.0

    @property
    def cpu_s(self) -> float:
        return self.workers_s + self.database_s


@dataclass(frozen=True)
class _Target:
    """A running server."""

    url: str
    pid: int
    database_pid: int | None

    @contextmanager
    def cost(self) -> Iterator[_Cost]:
        def read() -> tuple[float, float, float]:
            return (
                time.perf_counter(),
                processes.cpu_s(self.pid),
                processes.cpu_s(self.database_pid),
            )

        cost, before = _Cost(), read()
        yield cost
        spent = (end - start for end, start in zip(read(), before, strict=True))
        cost.took_s, cost.workers_s, cost.database_s = spent

    def send(self, name: str, path: str, bodies: Sequence[bytes], status: int) -> _Cost:
        with self.cost() as cost:
            answers = post_all(httpx.URL(self.url).port or 80, path, bodies)
        if answers[status] != len(bodies):
            raise YureError(f"{name}: the answers were {dict(answers)}")
        each = 1e3 / len(bodies)
        cpu = f"workers {each * cost.workers_s:.2f} + database {each * cost.database_s:.2f} ms"
        click.echo(f"{name:22} {len(bodies) / cost.took_s:6.0f} /s; CPU of each: {cpu}")
        return cost


@click.command()
@click.option("--houses", type=click.IntRange(100, 1_000_000), default=1_000_000, show_default=True)
@click.option(
    "--senders",
    "most_senders",
    type=click.IntRange(1, 100_000),
    default=10_000,
    show_default=True,
    help="Houses that send over HTTP; at most a tenth of all.",
)
@click.option(
    "--db", "location", metavar="URL", help="An empty database; by default a new SQLite file."
)
@click.option("--workers", type=click.IntRange(1, 64), default=2, show_default=True)
def main(houses: int, most_senders: int, location: str | None, workers: int) -> None:
    """Heartbeats, then an earthquake that darkens nine houses in ten, then the pages."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    with tempfile.TemporaryDirectory(dir=".", prefix=".bench-") as scratch:  # /tmp may be memory
        location = location or str(Path(scratch, "hub.sqlite"))
        try:
            met = _measure(location, houses, min(most_senders, houses // city.REPORTING), workers)
        except YureError as error:
            raise click.ClickException(str(error)) from None
    for target, is_met in met.items():
        click.echo(f"{'met   ' if is_met else 'MISSED'} {target}")
    sys.exit(0 if all(met.values()) else 1)


def _measure(location: str, count: int, sending: int, workers: int) -> dict[str, bool]:
    db = Database(location)
    click.echo(f"Filling in {count} houses, and signing the messages of {sending}.", err=True)
    quake_s = time.time() - 70
    quake = city.fill(db, count, sending, quake_s)
    nodes = senders.enrol(db, sending, quake_s - 60)
    bodies = [node.summary(quake_s) for node in nodes]
    beats = [[n.heartbeat(serial, time.time(), quake_s - 4e5) for n in nodes] for serial in (1, 2)]
    headers, inspector = _log_in(db, "office", "admin"), _log_in(db, "inspector", "inspector")
    builders = {name: _log_in(db, name, "admin", name) for name in city.BUILDERS}
    rounds.assign(db, range(1, min(count, rounds.MOST_AT_ONCE) + 1), "inspector", None)
    sizes = " and ".join(f"{statistics.mean(map(len, each)):.0f}" for each in (bodies, beats[0]))
    click.echo(f"{count} houses; {workers} workers, {os.cpu_count()} cores; messages of {sizes} B")

    with processes.server("yure_bench.hub.bare", str(workers)) as started:
        bare = _Target(*started, None).send("bare endpoint", "/v1/summaries", bodies, 201)
    serve = ("hub", "serve", "--port", "0", "--db", location, "--workers", str(workers))
    with (
        processes.server("yure_tools", *serve) as started,
        httpx.Client(base_url=started[0], headers=headers, timeout=120, trust_env=False) as client,
    ):
        hub = _Target(*started, processes.database_process(db))
        news = hub.send("heartbeats with news", "/v1/heartbeats", beats[0], 200)
        plain = hub.send("heartbeats", "/v1/heartbeats", beats[1], 200)
        rush = hub.send("summaries", "/v1/summaries", bodies, 201)
        with db.read() as connection:
            stored = sorted(connection.scalars(sa.select(summaries.c.digest)))
        ratios = (news.cpu_s / rush.cpu_s, plain.cpu_s / rush.cpu_s, bare.took_s / rush.took_s)
        click.echo("CPU against a summary: with news {:.2f}, heartbeat {:.2f}".format(*ratios))
        click.echo(f"summaries a second against the bare endpoint: {ratios[2]:.2f}")
        tremors = [nodes[0].summary(quake_s - 9e5 + 600 * n, 3.0, n + 2) for n in range(_TREMORS)]
        intake.take(db, tremors, time.time())
        processes.wait_until_idle(hub.pid)
        time.sleep(5)  # for a worker to see that the rush is over
        with hub.cost() as silence:
            city.release(db, quake)
            marked = _wait_for_silence(client, quake, count - count // city.REPORTING)
        cpu = f"workers {silence.workers_s:.1f} + database {silence.database_s:.1f} s"
        click.echo(f"all dark houses silent: {marked}, after {silence.took_s:.1f} s; CPU: {cpu}")
        after = client.get("/v1/houses?limit=1000").json()["next"] or ""
        paths = (p.format(quake=quake, house=nodes[0].house_id, after=after) for p in _PAGES)
        times_s = [_time_page(hub, client, path) for path in paths]
        times_s.append(_time_page(hub, client, "/round", inspector))
        for name, login in builders.items():
            click.echo(f"as the {name} builder:")
            times_s += [
                _time_page(hub, client, p.format(quake=quake), login) for p in _BUILDERS_PAGES
            ]
    return {
        "each summary is stored exactly once": stored == sorted(map(digest, bodies)),
        "a heartbeat costs no more CPU than a summary": plain.cpu_s <= rush.cpu_s,
        f"{_LEAST_RATE_HZ} summaries a second": sending / rush.took_s >= _LEAST_RATE_HZ,
        f"silent within {_LONGEST_SILENCE_S:.0f} s": marked
        and silence.took_s <= _LONGEST_SILENCE_S,
        f"every page within {_LONGEST_PAGE_S} s": max(times_s) <= _LONGEST_PAGE_S,
    }


def _log_in(db: Database, name: str, role: staff.Role, organisation: str = "") -> dict[str, str]:
    staff.put_user(db, name, role, secrets.token_urlsafe(), organisation)
    return {"Authorization": f"Bearer {staff.open_session(db, name, None)}"}


def _wait_for_silence(client: httpx.Client, quake: int, dark: int) -> bool:
    until_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < until_s:
        listed = client.get("/v1/earthquakes?intensity=5").raise_for_status().json()["earthquakes"]
        if next(each for each in listed if each["id"] == quake)["counts"].get("silent") == dark:
            return True
        time.sleep(1)
    return False


def _time_page(
    hub: _Target, client: httpx.Client, path: str, login: dict[str, str] | None = None
) -> float:
    """The median."""
    with hub.cost() as cost:
        answers = [client.get(path, headers=login).raise_for_status() for _ in range(_PAGE_RUNS)]
    times_s = [answer.elapsed.total_seconds() for answer in answers]
    median_s, cpu_s = statistics.median(times_s), cost.cpu_s / _PAGE_RUNS
    click.echo(f"page {median_s:.3f} s median, {max(times_s):.3f} worst, {cpu_s:.3f} CPU: {path}")
    return median_s


if __name__ == "__main__":
    main()
