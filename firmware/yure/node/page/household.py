"""What the household sees: the verdict that stands, what to do, and past earthquakes."""

from starlette.responses import Response

from yure.display import result_tables
from yure.display.headline import headline
from yure.node.checks.survey import glance
from yure.node.page.installation import Installation
from yure.node.page.steps import step_path
from yure.node.page.visit import Visit, redirect
from yure.node.service import Node

_RECENT_EVENTS = 5
_MOST_EVENTS = 200


class Household:
    def __init__(self, node: Node, installation: Installation) -> None:
        self._node, self._installation = node, installation

    def show_home(self, visit: Visit) -> Response:
        node = self._node
        verdict, event = node.lamp_state.verdict, node.lamp_state.event
        reports = node.events.reports(_RECENT_EVENTS + 1)
        if node.house is None and not reports:
            return redirect(step_path("house"))
        # A small aftershock's green must not hide the damage that the main shock did.
        standing = None if verdict == "green" else verdict
        shown = node.events.report(event) if event else next(iter(reports), None)
        if shown and verdict and shown.result.verdict != verdict:
            shown = None  # the lamp has news that is not on the card yet
        trend = self._installation.ambient.status()
        return visit.render(
            "home.html",
            name=node.house.name if node.house else reports[0].summary.house,
            standing=standing,
            seen=f"{event} {verdict}",
            shown=shown,
            lapsed=verdict is None and shown is not None and shown.result.verdict != "green",
            judging=_is_judging(node) or (verdict == "green" and shown is None),
            superseded=bool(shown and reports and shown.event != reports[0].event),
            headline=headline(shown.result, visit.lang) if shown else (),
            reports=reports[:_RECENT_EVENTS],
            more=len(reports) > _RECENT_EVENTS,
            faults=[check for check in glance(node.heartbeat()) if check.state == "fail"],
            trend=trend,
            changed=trend is not None
            and any(axis and axis.change_ratio is not None for axis in (trend.x, trend.y)),
            commissioned=self._installation.is_commissioned,
        )

    def show_events(self, visit: Visit) -> Response:
        return visit.render("events.html", reports=self._node.events.reports(_MOST_EVENTS))

    def show_event(self, visit: Visit) -> Response:
        report = self._node.events.report(visit.fields["event"])
        if report is None:
            return visit.refuse(404, "no_such_event")
        result, lang = report.result, visit.lang
        tables = {
            "drift_heading": result_tables.drift_table(result, lang, report.house),
            "stiffness_heading": result_tables.stiffness_table(result, lang, full=False),
            "modes_heading": result_tables.mode_table(result, lang),
            "walls": result_tables.wall_table(result, lang),
        }
        return visit.render(
            "event.html",
            report=report,
            standing=self._node.lamp_state.verdict,
            headline=headline(result, lang),
            tables=tables,
        )

    def do_inspected(self, visit: Visit) -> Response:
        standing = self._node.lamp_state
        # The inspector vouches for what the page showed, not for an earthquake since.
        if visit.fields.get("seen") != f"{standing.event} {standing.verdict}":
            return visit.refuse(409, "verdict_changed")
        self._node.record_inspection()
        return redirect("/")

    def do_baseline(self, visit: Visit) -> Response:
        self._installation.ambient.accept_change()
        return redirect("/")

    def show_peer(self, visit: Visit) -> Response:
        return visit.render(
            "peer.html", name=self._node.settings.name, checks=glance(self._node.heartbeat())
        )


def _is_judging(node: Node) -> bool:
    """Whether there is shaking whose verdict is still to come, so that an old green is stale."""
    newest = max(node.events.ids(), default=None)
    shaking = node.recorder.onset_age_s is not None
    return shaking or (newest is not None and node.events.is_unanalysed(newest))
