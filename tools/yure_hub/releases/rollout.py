"""Which house may install a release, and when a rollout stops by itself."""

import hashlib
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection, Row

from yure.errors import InputError
from yure.link.releases import Instruction, Release, UpdateProgress, UpdateReport
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.releases import shelf
from yure_hub.releases.tables import release_trials as trials
from yure_hub.releases.tables import releases
from yure_hub.store.database import Database, lock
from yure_hub.store.tables import houses, nodes
from yure_hub.text import folded, plain

STATES = ("waiting", "trying", "installed", "ahead", "failed", "silent")
_FIRST_HOUSES = 3
_LEAST_FAILURES, _TOLERATED_RATIO = 2, 0.05
_PROOF_S = 1800.0  # a house must be heard from this long after it has installed
_SILENT_S = 3600.0
_STUCK_S = 2 * 3600.0
_BLAME_S = 86400.0  # a later silence is not put down to the release
_REVIEW_S = 30.0
_MOST_LISTED = 50


def roll_out(db: Database, name: str, percent: float, now_s: float) -> None:
    """It also resumes a stopped rollout, whose failures so far then count no more."""
    if not 0 < percent <= 100:
        raise InputError(note("hub_commands.bad_share"))
    with db.write() as connection:
        release = _named(connection, name)
        offered = _offered(connection, release.platform)
        if offered and offered.made_s > release.made_s:
            raise InputError(note("hub_commands.newer_offered", offered=offered.name))
        resumed_s = now_s if release.stopped else release.resumed_s
        _set(connection, release, percent=percent, stopped=None, resumed_s=resumed_s, reviewed_s=0)


def stop(db: Database, name: str) -> None:
    with db.write() as connection:
        _set(connection, _named(connection, name), stopped="stopped")


def instruct(db: Database, report: UpdateReport, now_s: float) -> Instruction:
    with db.read() as connection:
        if _offered(connection, report.platform) is None:
            return Instruction()
    with db.write() as connection:
        lock(connection, "releases")
        has_failed = _note(connection, report, now_s)
        release = _offered(connection, report.platform)
        if release and (has_failed or abs(now_s - release.reviewed_s) >= _REVIEW_S):
            release = _review(connection, release, now_s)
        if not release or release.stopped or _lot(release.name, report.node) >= release.percent:
            return Instruction()
        offer = shelf.offer(connection, Release(release.name, release.platform, release.made_s))
        return Instruction(offer, _admit(connection, release, report, now_s))


def overview(db: Database, now_s: float) -> list[dict[str, Any]]:
    """Of each release, the newest first."""
    with db.write() as connection:
        lock(connection, "releases")
        rows = connection.execute(releases.select().order_by(releases.c.made_s.desc())).all()
        return [_describe(connection, _review(connection, row, now_s), now_s) for row in rows]


def _lot(release: str, node: str) -> float:
    """From 0 to 100. A house stays in as the share grows, and is not first every time."""
    return 100 * int.from_bytes(hashlib.sha256(f"{release} {node}".encode()).digest()[:4]) / 2**32


def _named(connection: Connection, name: str) -> Row[Any]:
    lock(connection, "releases")
    query = releases.select().where(sa.func.lower(releases.c.name) == folded(name))
    if (release := connection.execute(query).first()) is None:
        raise Refusal(404, note("hub_commands.no_release", name=name))
    return release


def _offered(connection: Connection, platform: str) -> Row[Any] | None:
    query = releases.select().where(releases.c.platform == plain(platform), releases.c.percent > 0)
    return connection.execute(query.order_by(releases.c.made_s.desc(), releases.c.name)).first()


def _set(connection: Connection, release: Row[Any], **values: object) -> Row[Any]:
    update = releases.update().filter_by(name=release.name).values(values)
    return connection.execute(update.returning(releases)).one()


def _house_state(members: Sequence[UpdateProgress]) -> str:
    stages = {member.stage for member in members}
    if "given_up" in stages:
        return "failed"
    if "installing" in stages:
        return "trying"
    if stages <= {"installed", "ahead"}:
        return "installed" if "installed" in stages else "ahead"
    return "waiting"


def _note(connection: Connection, report: UpdateReport, now_s: float) -> bool:
    """Keeps how far the house is. Returns whether it has newly failed."""
    key = {"release": plain(report.nodes[0].release), "node_id": report.node}
    if connection.scalar(sa.select(releases.c.name).filter_by(name=key["release"])) is None:
        return False
    state = _house_state(report.nodes)
    failed = next((node for node in report.nodes if node.stage == "given_up"), None)
    detail = plain(f"{failed.name}: {failed.detail}").removesuffix(": ") if failed else ""
    news = {"state": state, "changed_s": now_s, "fault": plain(failed.cause) if failed else ""}
    trial = connection.execute(trials.select().filter_by(**key)).first()
    if trial is None:
        connection.execute(trials.insert(), key | news | {"detail": detail})
    elif _is_news(trial, state, report, now_s):
        connection.execute(trials.update().filter_by(**key).values(**news, detail=detail))
    else:
        return False
    return state == "failed"


def _is_news(trial: Row[Any], state: str, report: UpdateReport, now_s: float) -> bool:
    if trial.state == "failed":  # and so it stays through further tries, until one succeeds
        return state == "installed"
    if trial.state == "trying" and state == "waiting":
        return any(node.stage == "waiting" for node in report.nodes)  # else it is on its way
    if trial.state == "installed" and state == "trying":  # a peer has fallen silent
        return trial.tried_s is not None and now_s - trial.changed_s < _BLAME_S
    return bool(state != trial.state)


def _admit(connection: Connection, release: Row[Any], report: UpdateReport, now_s: float) -> bool:
    """The trial is noted first, so that a house that is never heard from again still counts."""
    key = {"release": release.name, "node_id": report.node}
    trial = connection.execute(trials.select().filter_by(**key)).first()
    if trial is None or report.nodes[0].release != release.name:
        return False
    is_ready = any(node.stage == "ready" for node in report.nodes)
    if trial.state in ("trying", "failed") and trial.tried_s is not None:
        is_installing = any(node.stage == "installing" for node in report.nodes)
        return is_ready or (is_installing and now_s - trial.changed_s < _BLAME_S)
    if not is_ready or release.places < 1:
        return False
    _set(connection, release, places=release.places - 1)
    begun = {} if trial.state == "failed" else {"state": "trying", "changed_s": now_s}
    connection.execute(trials.update().filter_by(**key).values(tried_s=now_s, **begun))
    return True


def _state(now_s: float) -> ColumnElement[str]:
    is_unheard = (nodes.c.heard_s < now_s - _SILENT_S) & (
        nodes.c.heard_s < trials.c.changed_s + _BLAME_S
    )
    is_stuck = (trials.c.state == "trying") & (trials.c.changed_s < now_s - _STUCK_S)
    has_tried = trials.c.tried_s.is_not(None) & (trials.c.state != "failed")
    return sa.case((has_tried & (is_unheard | is_stuck), "silent"), else_=trials.c.state)


def _houses(release: Row[Any], now_s: float) -> sa.Subquery:
    columns = trials.c["changed_s", "tried_s", "fault", "detail"]
    return (
        sa.select(_state(now_s).label("state"), *columns, *nodes.c["house_id", "heard_s"])
        .join_from(trials, nodes, trials.c.node_id == nodes.c.id)
        .where(trials.c.release == release.name, nodes.c.revoked_s.is_(None))
        .subquery()
    )


def _review(connection: Connection, release: Row[Any], now_s: float) -> Row[Any]:
    """No more houses are at risk than have proved the release, so a bad one reaches few."""
    house = _houses(release, now_s).c
    has_tried, is_recent = house.tried_s.is_not(None), house.changed_s >= release.resumed_s
    is_bad = house.state.in_(("failed", "silent"))
    is_installed = has_tried & (house.state == "installed")
    is_proved = is_installed & (house.heard_s >= house.changed_s + _PROOF_S)
    is_at_risk = has_tried & (house.state == "trying") | is_installed & ~is_proved
    kinds = (is_bad & is_recent, (has_tried | is_bad) & is_recent, is_proved, is_at_risk)
    counts = sa.select(*(sa.func.count(house.state).filter(kind) for kind in kinds))
    bad, tried, proved, at_risk = map(int, connection.execute(counts).one())
    is_failing = bad >= _LEAST_FAILURES and bad > _TOLERATED_RATIO * tried
    stopped = release.stopped or ("failing" if is_failing else None)
    places = max(_FIRST_HOUSES, proved) - at_risk
    return _set(connection, release, stopped=stopped, places=places, reviewed_s=now_s)


def _describe(connection: Connection, release: Row[Any], now_s: float) -> dict[str, Any]:
    house = _houses(release, now_s)
    counts = sa.select(house.c.state, sa.func.count()).group_by(house.c.state)
    troubles = (
        sa.select(houses.c.name, *house.c["house_id", "state", "fault", "detail", "changed_s"])
        .join_from(house, houses, house.c.house_id == houses.c.id)
        .where(house.c.state.in_(("failed", "silent")))
        .order_by(house.c.changed_s.desc(), house.c.house_id)
    )
    offered = _offered(connection, release.platform)
    if offered and offered.name != release.name and offered.made_s >= release.made_s:
        rollout = "superseded"
    else:
        rollout = release.stopped or ("running" if release.percent else "held")
    return {
        **{name: getattr(release, name) for name in ("name", "platform", "made_s", "percent")},
        "rollout": rollout,
        "houses": dict.fromkeys(STATES, 0) | dict(connection.execute(counts).all()),
        "troubles": [row._asdict() for row in connection.execute(troubles.limit(_MOST_LISTED))],
    }
