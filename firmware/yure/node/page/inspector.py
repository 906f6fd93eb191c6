"""What only an inspector does: records and withdraws inspections, and sets the second code."""

import hashlib
import math
from datetime import datetime

from starlette.responses import Response

from yure.model.facts import Inspection
from yure.model.result import WORST_FIRST, Verdict
from yure.node.page.guard import Guard
from yure.node.page.installation import Installation
from yure.node.page.visit import Visit, redirect
from yure.node.service import Node
from yure.node.status.report import status_report
from yure.provision.access import is_code, new_code
from yure.verdict.status import Assessment
from yure.wording.notes import note

_MOST_NAME, _MOST_REMARK = 100, 2000
_LONGEST_AGO_S = 366 * 86400.0
_CLOCKS_APART_S = 120.0


def news_mark(assessment: Assessment) -> str:
    """Changes whenever there is news that a form's sender has not seen."""
    news = sorted((finding.id, finding.status) for finding in assessment.unanswered)
    return hashlib.sha256(repr(news).encode()).hexdigest()[:16]


class Inspector:
    def __init__(self, node: Node, installation: Installation, guard: Guard) -> None:
        self._node, self._installation, self._guard = node, installation, guard

    def show_inspection(self, visit: Visit, problem: str = "", status: int = 200) -> Response:
        journal = self._node.journal
        return visit.render(
            "inspection.html",
            status,
            report=status_report(journal.facts),
            seen=news_mark(journal.assessment),
            problem=problem and visit.say(problem),
            has_own_code=self._guard.access.has_inspector,
        )

    def do_inspected(self, visit: Visit) -> Response:
        fields, journal = visit.fields, self._node.journal
        # The inspector vouches for what the page showed, not for an earthquake since.
        if fields.get("seen") != news_mark(journal.assessment):
            if not visit.may_inspect:
                return visit.refuse(409, "verdict_changed")
            return self.show_inspection(visit, "verdict_changed", 409)
        if not visit.may_inspect:
            return self._guard.ask_for_inspector(visit)
        # The first release's form, on a node that still has its one code, names no finding.
        bare = not (self._guard.access.has_inspector or {"finding", "inspector"} & fields.keys())
        name, remark = _line(fields.get("inspector", "")), fields.get("remark", "").strip()
        remark = "\n".join(map(_line, remark.splitlines()))
        verdicts: dict[str, Verdict] = {verdict: verdict for verdict in WORST_FIRST}
        finding = verdicts.get(fields.get("finding", "green" if bare else ""))
        if finding is None or not (bare or 0 < len(name) <= _MOST_NAME):
            return self.show_inspection(visit, "need_finding", 400)
        if len(remark) > _MOST_REMARK:
            return self.show_inspection(visit, "remark_too_long", 400)
        if (ago_s := self._ago_s(visit)) is None:
            return self.show_inspection(visit, "need_visit_time", 400)
        inspection = Inspection(
            "",
            finding,
            journal.clock.now_s() - ago_s,
            name,
            remark,
            new_reference="new_reference" in fields,
            household_code=visit.role == "household",
        )
        journal.inspect(inspection, clear_only=bare)
        self._node.annunciator.mute()
        return self._done(visit, "/", "inspection_recorded", inspector=name or "–")

    def do_withdraw(self, visit: Visit) -> Response:
        journal = self._node.journal
        for inspection in journal.facts.inspections:
            if inspection.id == visit.fields.get("inspection") and not inspection.withdrawn:
                journal.withdraw(inspection.id)
                name = inspection.inspector or "–"
                return self._done(visit, "/page/inspection", "inspection_withdrawn", inspector=name)
        return visit.refuse(404, "no_such_inspection")

    def show_code(self, visit: Visit) -> Response:
        return visit.render("inspector_code.html", code=new_code(), problem="")

    def do_code(self, visit: Visit) -> Response:
        """The code is typed back, so that none is set that nobody has written down."""
        offered, name = visit.fields.get("offered", ""), _line(visit.fields.get("inspector", ""))
        if not is_code(offered) or self._guard.access.accepts(offered):
            return visit.refuse(400, "stale_form")
        access = self._guard.access.with_inspector(offered)
        if not (access.accepts_inspector(visit.fields.get("code", "")) and 0 < len(name) <= 100):
            problem = visit.say("code_differs")
            return visit.render("inspector_code.html", 400, code=offered, problem=problem)
        self._guard.keep(access)
        response = self._done(visit, "/page/inspection", "code_set", inspector=name)
        return self._guard.as_inspector(visit.session, response)

    def do_baseline(self, visit: Visit) -> Response:
        self._installation.ambient.accept_change()
        return self._done(visit, "/", "baseline_renewed")

    def _done(self, visit: Visit, path: str, code: str, **values: str) -> Response:
        self._node.changes.add(visit.role, note(f"status.{code}", **values))
        with self._node.state.writing():
            self._node.journal.save()
        return redirect(path)

    def _ago_s(self, visit: Visit) -> float | None:
        """The script counts it by the phone's clock and zone, which are likelier to be right."""
        when = visit.fields.get("visit", "").strip()
        try:
            if visit.fields.get("ago_s"):
                ago_s = float(visit.fields["ago_s"])
            else:
                ago_s = self._node.utc_s() - datetime.fromisoformat(when).timestamp() if when else 0
        except (ValueError, OverflowError, OSError):
            ago_s = math.nan
        return max(0.0, ago_s) if -_CLOCKS_APART_S <= ago_s <= _LONGEST_AGO_S else None


def _line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
