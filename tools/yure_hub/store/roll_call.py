"""Decides which houses are silent or unreported in an earthquake. It only reads."""

from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy import Connection, Row

from yure.link.link import HEARTBEAT_S
from yure.verdict.status import HARD_INTENSITY
from yure_hub.status import Status
from yure_hub.store.cells import NOWHERE, parse_box
from yure_hub.store.sets import Floats, among, numbers
from yure_hub.store.shaking import (
    COVER_S,
    MILDER_INTENSITY,
    SCALES,
    Cells,
    Mask,
    NeighbourShaking,
    Witnesses,
    shaking_at,
)
from yure_hub.store.tables import lapses, nodes, quakes, reports, standings

STILL_S = 180.0  # a house heard sooner than this after the last onset may yet have fallen
LONGEST_SHAKING_S = 600.0  # nor is it safe while its neighbours still record, up to this
OVERDUE_S = STILL_S + HEARTBEAT_S + 120.0  # by then a live node has called, or tried again
_LONG_DEAD_S = 86400.0
_LATE_S = 30.0  # neighbours' records begin, and end, within this of each other
_LONGEST_RECORD_S = 3600.0
_CROWD = 5  # so many unsound records are no accident
_LEAST_REFUTERS = 3


class Roll(NamedTuple):
    """The houses that have, or had, a node. Each time is the latest of its nodes', or NaN."""

    ids: NDArray[np.int64]  # rising
    cells: Cells
    heard_s: Floats
    watched_s: Floats
    missed_s: Floats

    def having(self, ids: Floats) -> tuple[NDArray[np.intp], Mask]:
        """The places on the roll of those of `ids` that are on it, and which those are."""
        known = np.isin(ids.astype(np.int64), self.ids)
        return np.searchsorted(self.ids, ids[known]), known


class Absentees(NamedTuple):
    ids: NDArray[np.int64]  # in an earthquake, from south to north
    statuses: NDArray[np.int64]
    intensities: Floats
    refuted: bool = False


NOBODY = Absentees(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def read_roll(connection: Connection, at_s: float, where: sa.ColumnElement[bool]) -> Roll:
    """Of the houses that had got a node by `at_s`."""
    node = nodes.c
    in_service = node.revoked_s.is_(None) | (node.revoked_s > at_s)
    early = node.enrolled_s < at_s + STILL_S
    query = sa.select(
        *standings.c["house_id", "cell_row", "cell_column"],
        early,
        sa.case((in_service, node.heard_s)),
        sa.case((in_service & early & node.missing.is_(None), node.watched_s)),
        node.missed_s,
    ).join_from(standings, nodes, node.house_id == standings.c.house_id)
    ids, *columns = numbers(connection, query.where(where))
    order = np.argsort(ids, kind="stable")
    firsts = np.flatnonzero(np.diff(ids[order], prepend=-1))
    latest = [np.fmax.reduceat(column[order], firsts) for column in (ids, *columns)]
    found = np.array(latest)[:, latest[3] > 0]
    return Roll(found[0].astype(np.int64), found[1:3].astype(np.int64), *found[4:])


def absentees(connection: Connection, quake: Row[Any], now_s: float) -> Absentees:
    """A house is accounted for by a record that covers its neighbours' hard shaking, or by having
    watched and felt nothing where the evidence of shaking is thin."""
    reported, witnesses = _witnesses(connection, quake.id)
    roll = read_roll(connection, quake.last_s, _within_reach(quake, witnesses))
    if not len(roll.ids):
        return NOBODY
    shaking, declared = _with_declaration(shaking_at(roll.cells, witnesses), roll.cells, quake)
    missed = (shaking.intensity > 0) & ~_covered(connection, quake, roll, shaking)
    if quake.estimated:  # one house's old news is more likely than a new earthquake
        missed &= declared | (shaking.witnesses >= 2)
    near = declared | (shaking.scale < SCALES[-1])
    crowd = (shaking.witnesses >= _CROWD) & (now_s >= quake.last_s + STILL_S)
    firm = near & (declared | crowd | (shaking.sound >= 1 + (shaking.scale > SCALES[0])))
    still_s = np.fmax(
        np.minimum(shaking.end_s, quake.last_s + LONGEST_SHAKING_S), quake.last_s + STILL_S
    )
    alive = roll.heard_s >= still_s
    watched = (roll.watched_s >= still_s) & ~_lapsed(connection, quake, roll)
    sent = np.isin(roll.ids, reported.astype(np.int64))

    refuters = np.count_nonzero(missed & near & watched & ~sent)
    against = 2 * (len(reported) + np.count_nonzero(witnesses.sound))
    if refuters >= _LEAST_REFUTERS and refuters > against and quake.declared_intensity is None:
        return NOBODY._replace(refuted=True)

    # Only if the hub had missed it by then: its own outage counts against nobody.
    dead = (roll.missed_s < quake.first_s) & (roll.heard_s < quake.first_s - _LONG_DEAD_S)
    dead |= np.isnan(roll.heard_s)
    gone = missed & ~alive & (firm | (now_s >= quake.last_s + OVERDUE_S))
    doubted = ~watched | (firm & ~sent & (declared | (shaking.witnesses >= 2)))
    unreported = near & ((gone & dead) | (missed & alive & doubted & (not quake.estimated)))
    absent = unreported | (gone & ~dead)
    statuses = np.where(unreported, Status.unreported.value, Status.silent.value)
    at = np.flatnonzero(absent)[np.argsort(roll.cells[0, absent], kind="stable")]
    return Absentees(roll.ids[at], statuses[at], shaking.intensity[at].round(1))


def _witnesses(connection: Connection, quake_id: int) -> tuple[Floats, Witnesses]:
    """The houses that sent anything, and those of them that measured an intensity."""
    columns = ("house_id", "cell_row", "cell_column", "own_intensity", "verdict", "hard_s", "end_s")
    query = sa.select(*reports.c[columns]).where(reports.c.quake_id == quake_id)
    sent = numbers(connection, query.where(reports.c.verdict.is_not(None)))
    measured = sent[:, ~np.isnan(sent[3])]
    intensity, verdict, hard_s, end_s = measured[3:]
    sound = (verdict != Status.unknown.value) & ~np.isnan(end_s)
    return sent[0], Witnesses(measured[1:3].astype(np.int64), intensity, sound, hard_s, end_s)


def _within_reach(quake: Row[Any], witnesses: Witnesses) -> sa.ColumnElement[bool]:
    located = witnesses.cells[0] != NOWHERE
    if quake.declared_intensity is not None or not located.any():
        return sa.true()
    hard = witnesses.cells[:, located & (witnesses.intensity >= HARD_INTENSITY)]
    reach, where = 2 * SCALES[-1], standings.c.cell_row == NOWHERE
    if hard.size:
        (south, west), (north, east) = (
            (hard.min(1) - reach).tolist(),
            (hard.max(1) + reach).tolist(),
        )
        rows = standings.c.cell_row.between(south, north)
        where |= rows & standings.c.cell_column.between(west, east)
    return where


def _with_declaration(
    shaking: NeighbourShaking, cells: Cells, quake: Row[Any]
) -> tuple[NeighbourShaking, Mask]:
    declared = np.full(cells.shape[1], quake.declared_intensity is not None)
    if quake.declared_box:
        for along, (first, last) in zip(cells, parse_box(quake.declared_box).cells(), strict=True):
            declared &= (along == NOWHERE) | ((first <= along) & (along <= last))
    unmeasured = declared & np.isnan(shaking.intensity)
    intensity = np.where(unmeasured, quake.declared_intensity or 0.0, shaking.intensity)
    return shaking._replace(intensity=intensity), declared


def _covered(
    connection: Connection, quake: Row[Any], roll: Roll, shaking: NeighbourShaking
) -> Mask:
    """By time, and not by the grouping of events into earthquakes, which is a guess."""
    around = quakes.c.first_s.between(quake.first_s - _LONGEST_RECORD_S, quake.last_s + STILL_S)
    quake_ids = connection.scalars(sa.select(quakes.c.id).where(around)).all()
    report = reports.c
    own = report.quake_id == quake.id
    query = sa.select(own, *report["house_id", "start_s", "end_s", "own_intensity", "timed"]).where(
        among(connection, report.quake_id, quake_ids),
        report.end_s.is_not(None),
        own | (report.timed & (report.end_s > quake.first_s)),
    )
    records = numbers(connection, query)
    at, known = roll.having(records[1])
    here, _, start_s, end_s, intensity, timed = records[:, known]
    # Where the onset is not known, a record of this earthquake is taken to be on time.
    onset_s = shaking.onset_s[at]
    onset_s = np.where(np.isnan(onset_s) & (here == 0), quake.last_s, onset_s)
    mistimed = (end_s < onset_s + COVER_S) | ((timed > 0) & (start_s > onset_s + _LATE_S))
    # A neighbour's one long record may hold a foreshock and the main shock, and this the first.
    as_long = (timed > 0) & (end_s >= shaking.end_s[at] - _LATE_S)
    too_mild = (intensity < shaking.intensity[at] - MILDER_INTENSITY) & ~as_long
    covered = np.zeros(len(roll.ids), bool)
    covered[at[~mistimed & ~too_mild]] = True
    return covered


def _lapsed(connection: Connection, quake: Row[Any], roll: Roll) -> Mask:
    during = (lapses.c.end_s > quake.first_s) & (lapses.c.start_s < quake.last_s + STILL_S)
    (ids,) = numbers(connection, sa.select(lapses.c.house_id).where(during))
    return np.isin(roll.ids, ids.astype(np.int64))
