"""What the household sees: the status of the house, what to do, and what has happened."""

from msgspec.structs import replace
from starlette.responses import Response

from yure.display import result_tables
from yure.display.headline import headline
from yure.display.plain import floor_name, plainly, what_happened
from yure.model.facts import Unwatched
from yure.model.heartbeat import Heartbeat
from yure.model.result import Result
from yure.model.wifi import OWN_ADDRESS
from yure.node.checks.survey import glance
from yure.node.page.inspector import news_mark
from yure.node.page.installation import Installation
from yure.node.page.steps import step_path
from yure.node.page.visit import Visit, redirect
from yure.node.service import Node
from yure.node.status.report import status_report
from yure.node.storage.events import StoredEvent
from yure.node.traces.trace import unserved_sensors
from yure.verdict.status import assess
from yure.wording.notes import Note, say

_RECENT_EVENTS = 5
_MOST_EVENTS = 200
# Problems that no check reports, and that are no fault of the measurement.
_NOTICES = ("node.hub_", "node.key_lost", "power.", "network.")


class Household:
    def __init__(self, node: Node, installation: Installation) -> None:
        self._node, self._installation = node, installation

    def show_home(self, visit: Visit) -> Response:
        node, facts = self._node, self._node.journal.facts
        reports = node.events.reports(_RECENT_EVENTS + 1)
        no_router = (wifi := node.system.wifi) is not None and wifi.router is None
        if node.house is None and not reports:
            return redirect(step_path("network" if no_router else "house"))
        report, assessment = status_report(facts), assess(facts.all())
        reasons = tuple(plainly(reason, node.house, visit.lang) for reason in report.reasons)
        shown = node.events.report(event) if (event := node.journal.event) else None
        if shown and shown.result.verdict != report.status:
            shown = None  # the lamp has news that is not on the card yet
        beat, trend = node.heartbeat(), self._installation.ambient.status()
        checks, beats = glance(beat), [beat, *(p.heartbeat for p in beat.peers if p.heartbeat)]
        return visit.render(
            "home.html",
            name=node.house.name if node.house else reports[0].summary.house,
            house=node.house,
            report=replace(report, reasons=reasons),
            gap=assessment.cause if assessment.cause in facts.unwatched else None,
            waiting=isinstance(assessment.cause, Unwatched)
            and assessment.cause not in facts.unwatched,
            seen=news_mark(assessment),
            sounding=node.annunciator.sounding is not None,
            shown=shown,
            judging=bool(facts.unjudged or facts.stirred_utc_s),
            superseded=bool(report.findings and shown and shown.event != reports[0].event),
            intensity=shown and headline(shown.result, visit.lang)[0],
            happened=shown and what_happened(shown.result, shown.house, visit.lang),
            warnings=shown and _in_plain_words(shown, visit.lang).warnings,
            silent_floors=self._silent_floors(beat, visit.lang),
            contact=record.contact if (record := self._installation.record) else "",
            off_router=no_router or bool(wifi and wifi.status.fault),
            inspection=next((i for i in report.inspections if not i.withdrawn), None),
            reports=self._with_worst(reports[:_RECENT_EVENTS]),
            more=len(reports) > _RECENT_EVENTS,
            notices=_notices(beat, visit.lang),
            faults=[check for check in checks if check.state == "fail"],
            remarks=[c for c in checks if c.state == "warn" and c.finding in beat.problems],
            charges=[
                (b.name, b.power.charge_ratio)
                for b in beats
                if b.power and b.power.charge_ratio is not None
            ],
            own_wifi=node.system.own_wifi if node.system.wifi else None,
            own_address=f"http://{OWN_ADDRESS}:{node.port}",
            trend=trend,
            changed=trend is not None
            and any(axis and axis.change_ratio is not None for axis in (trend.x, trend.y)),
            commissioned=self._installation.is_commissioned,
        )

    def show_sheet(self, visit: Visit) -> Response:
        from yure.provision.labels import wifi_qr_svg

        node = self._node
        own_wifi = node.system.own_wifi if node.system.wifi else None
        return visit.render(
            "sheet.html",
            name=node.house.name if node.house else "",
            record=self._installation.record,
            own_wifi=own_wifi,
            wifi_qr=own_wifi and wifi_qr_svg(own_wifi),
            own_address=f"http://{OWN_ADDRESS}:{node.port}",
            address=None if visit.host == OWN_ADDRESS else f"http://{visit.host}:{node.port}",
        )

    def show_log(self, visit: Visit) -> Response:
        facts = self._node.journal.facts
        changes, gaps = self._node.changes.entries[::-1], facts.unwatched[::-1]
        return visit.render("log.html", report=status_report(facts), gaps=gaps, changes=changes)

    def do_mute(self, visit: Visit) -> Response:
        """News that came after the page was drawn goes on sounding, and the page then shows it."""
        if visit.fields.get("seen") == news_mark(self._node.journal.assessment):
            self._node.annunciator.mute()
        return redirect("/")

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
            result=_in_plain_words(report, lang),
            happened=what_happened(result, report.house, lang),
            standing=self._node.journal.verdict,
            must_leave=self._node.journal.assessment.must_leave,
            headline=headline(result, lang),
            tables=tables,
        )

    def show_peer(self, visit: Visit) -> Response:
        return visit.render(
            "peer.html", name=self._node.settings.name, checks=glance(self._node.heartbeat())
        )

    def _silent_floors(self, beat: Heartbeat, lang: str) -> list[str]:
        if (house := self._node.house) is None:
            return []
        silent = unserved_sensors(house, [s.name for s in beat.all_sensors() if not s.fault])
        levels = sorted({sensor.level for sensor in house.sensors if sensor.name in silent})
        return [floor_name(level, len(house.storeys), lang) for level in levels]

    def _with_worst(self, recent: list[StoredEvent]) -> list[StoredEvent]:
        """No number of aftershocks, and no inspection, pushes the main shock off the list."""
        bad = assess(self._node.journal.facts.findings).unanswered
        worst = next(filter(None, (self._node.events.report(f.id) for f in bad)), None)
        return [*recent, worst] if worst and all(r.event != worst.event for r in recent) else recent


def _notices(beat: Heartbeat, lang: str) -> list[str]:
    """One for each subject. A family knows a node as the lead or a peer, not by its host name."""
    found: dict[str, dict[str, None]] = {}
    for problem in (p for p in beat.problems if p.code.startswith(_NOTICES)):
        is_lead = problem.values.get("node", beat.name) == beat.name
        role = say("page.the_lead" if is_lead else "page.a_peer", lang)
        text = Note(problem.code, problem.values | {"node": role}).text(lang)
        found.setdefault(problem.code.partition(".")[0], {})[text[:1].upper() + text[1:]] = None
    return [" ".join(texts) for texts in found.values()]


def _in_plain_words(stored: StoredEvent, lang: str) -> Result:
    reasons, warnings = (
        tuple(plainly(said, stored.house, lang) for said in notes)
        for notes in (stored.result.reasons, stored.result.warnings)
    )
    return replace(stored.result, reasons=reasons, warnings=warnings)
