"""Keeps each house's present status in step with its reports and inspections."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.messages import digest
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store.database import Database, upsert
from yure_hub.store.report import HouseQuakeStatus, current_report
from yure_hub.store.tables import houses, inspections, reports, summaries

REPORT_COLUMNS = tuple(reports.c[name] for name in HouseQuakeStatus._fields)


def lock_houses(connection: Connection, house_ids: Collection[int]) -> dict[int, Row[Any]]:
    """Every change to a house or its reports begins here; the one order avoids deadlock."""
    query = sa.select(houses).where(houses.c.id.in_(house_ids)).order_by(houses.c.id)
    return {row.id: row for row in connection.execute(query.with_for_update(key_share=True))}


class Ledger:
    """The reports that can bear on some locked houses' status, changed in memory and then saved."""

    def __init__(
        self, connection: Connection, locked: dict[int, Row[Any]], quake_ids: Collection[int]
    ) -> None:
        self._connection = connection
        self._houses = locked
        self._reports: dict[int, dict[int, HouseQuakeStatus]] = defaultdict(dict)
        self._changed: list[HouseQuakeStatus] = []
        self._dropped: list[dict[str, int]] = []
        # Years of green tremors are left unread, but for the one that the house now shows.
        shown = {house.quake_id for house in locked.values()} - {None}
        bears = (reports.c.status != Status.green) | (reports.c.quake_id + 0).in_(
            [*quake_ids, *shown]
        )
        query = sa.select(*REPORT_COLUMNS).where(reports.c.house_id.in_(locked), bears)
        for row in connection.execute(query):
            self._reports[row.house_id][row.quake_id] = HouseQuakeStatus(*row)

    def of(self, house_id: int) -> dict[int, HouseQuakeStatus]:
        """By earthquake."""
        return self._reports[house_id]

    def put(self, report: HouseQuakeStatus) -> None:
        self._reports[report.house_id][report.quake_id] = report
        self._changed.append(report)

    def drop(self, report: HouseQuakeStatus) -> None:
        self._reports[report.house_id].pop(report.quake_id)
        self._dropped.append({"house": report.house_id, "quake": report.quake_id})

    def save(self) -> None:
        connection = self._connection
        upsert(connection, reports, [self._report_row(report) for report in self._changed])
        if self._dropped:
            key = reports.c.house_id == sa.bindparam("house")
            key &= reports.c.quake_id == sa.bindparam("quake")
            connection.execute(reports.delete().where(key), self._dropped)
            self._read_greens({row["house"] for row in self._dropped})
        rows = [self._house_row(house) for house in self._houses.values()]
        connection.execute(houses.update().where(houses.c.id == sa.bindparam("house")), rows)

    def _read_greens(self, house_ids: Iterable[int]) -> None:
        """A house that was wrongly thought silent goes back to its last verdict."""
        query = sa.select(*REPORT_COLUMNS).where(reports.c.house_id.in_(house_ids))
        for row in self._connection.execute(query):
            self._reports[row.house_id][row.quake_id] = HouseQuakeStatus(*row)

    def _report_row(self, report: HouseQuakeStatus) -> dict[str, Any]:
        house = self._houses[report.house_id]
        position = {"latitude_deg": house.latitude_deg, "longitude_deg": house.longitude_deg}
        return {**report._asdict(), "sort_key": report.sort_key, **position}

    def _house_row(self, house: Row[Any]) -> dict[str, Any]:
        report = current_report(self._reports[house.id].values())
        found = house.inspected_status or Status.quiet
        if report is None or found < report.status:
            return {"house": house.id, **_without_report(found)}
        names = ("status", "sort_key", "drift_ratio", "jma_intensity", "quake_id")
        return {"house": house.id, **{name: getattr(report, name) for name in names}}


def news_mark(connection: Connection, house_id: int) -> str:
    """Changes whenever there is news of the house that an inspection would clear."""
    sent = sa.select(sa.func.count()).where(
        summaries.c.house_id == house_id, summaries.c.status != Status.green
    )
    bad = sa.select(reports.c.quake_id).where(
        reports.c.house_id == house_id, reports.c.status != Status.green
    )
    return digest(repr([connection.scalar(sent), *sorted(connection.scalars(bad))]).encode())


def record_inspection(
    db: Database, house_id: int, found: Status, remark: str, user: str, mark: str, now_s: float
) -> None:
    """The finding replaces all that was known. `mark` is the `news_mark` that the user saw."""
    with db.write() as connection:
        if not lock_houses(connection, [house_id]):
            raise Refusal(404, f"there is no house {house_id}")
        if mark != news_mark(connection, house_id):
            raise Refusal(409, "news of this house came in meanwhile; read it, then record again")
        entry = {"house_id": house_id, "recorded_s": now_s, "user_name": user, "remark": remark}
        connection.execute(inspections.insert().values(status=found, **entry))
        connection.execute(
            reports.update().where(reports.c.house_id == house_id).values(inspected=True)
        )
        change = houses.update().where(houses.c.id == house_id)
        connection.execute(change.values(inspected_status=found, **_without_report(found)))


def _without_report(status: int) -> dict[str, Any]:
    nothing = dict.fromkeys(("drift_ratio", "jma_intensity", "quake_id"))
    return {"status": status, "sort_key": 0.0, **nothing}
