"""The pages on which a surveyor records a survey, and takes its report and its record."""

import datetime
import math
from collections.abc import Callable
from dataclasses import replace

from msgspec import structs
from starlette.responses import FileResponse, Response

from yure.display.survey import Cover, SurveySheet, cover_facts, sheet
from yure.node.page.event_files import house_file
from yure.node.page.guard import View
from yure.node.page.steps import step_path
from yure.node.page.survey_store import MOST_SURVEYS, Survey, Surveys
from yure.node.page.visit import Visit, as_file, redirect
from yure.node.service import Node
from yure.wording.notes import note, say

PATH = "/page/survey"
_MOST_CHARACTERS = 200
_CHIP_NAMES = {"ma352": "Epson M-A352"}


class SurveyPages:
    def __init__(self, node: Node) -> None:
        self._node, self._surveys = node, Surveys(node)

    def views(self) -> list[tuple[str, str, View]]:
        """All are for the inspector: a surveyor's node holds other clients' addresses."""
        of_one = (
            ("GET", "", self._show),
            ("POST", "", self._do_correct),
            ("POST", "/delete", self._do_delete),
            ("GET", "/report.html", self._report),
            ("GET", "/record.csv", self._record),
            ("GET", "/house.toml", self._house),
        )
        return [
            ("GET", PATH, self._show_all),
            ("POST", PATH, self._do_start),
            ("POST", f"{PATH}-cancel", self._do_cancel),
            ("GET", f"{PATH}.css", _style),
            *((verb, f"{PATH}/{{number}}{end}", self._found(view)) for verb, end, view in of_one),
        ]

    def _show_all(self, visit: Visit) -> Response:
        if self._node.house is None:
            return redirect(step_path("house"))
        surveys, left_s = self._surveys, self._surveys.left_s
        numbers = surveys.numbers() if left_s is None else []
        kept = [(number, found) for number in numbers if (found := surveys.load(number))]
        today = datetime.date.fromtimestamp(self._node.utc_s())
        sensors = self._node.heartbeat().all_sensors()
        return visit.render(
            "surveys.html",
            house=self._node.house,
            minutes=None if left_s is None else math.ceil(left_s / 60),
            done_ratio=1 - (left_s or 0) / surveys.duration_s,
            failure=surveys.failure,
            noisy=", ".join(sensor.name for sensor in sensors if sensor.chip == "adxl355"),
            cover=Cover(today, surveyor=kept[0][1].cover.surveyor if kept else ""),
            most_characters=_MOST_CHARACTERS,
            kept=kept,
        )

    def _do_start(self, visit: Visit) -> Response:
        if (house := self._node.house) is None:
            return redirect(step_path("house"))
        if len(self._surveys.numbers()) >= MOST_SURVEYS:
            return _refuse(visit, 409, "full", count=MOST_SURVEYS)
        if isinstance(cover := _read_cover(visit), Response):
            return cover
        self._surveys.start(house, cover)
        return redirect(PATH)

    def _do_cancel(self, visit: Visit) -> Response:
        self._surveys.cancel()
        return redirect(PATH)

    def _found(self, view: Callable[[Visit, int, Survey], Response]) -> View:
        def found(visit: Visit) -> Response:
            numbers = {str(number): number for number in self._surveys.numbers()}
            number = numbers.get(visit.fields["number"])
            if number is None or (survey := self._surveys.load(number)) is None:
                return _refuse(visit, 404, "no_such")
            return view(visit, number, survey)

        return found

    def _show(self, visit: Visit, number: int, survey: Survey) -> Response:
        return visit.render(
            "one_survey.html",
            here=f"{PATH}/{number}",
            house=survey.house,
            cover=survey.cover,
            facts=cover_facts(survey.house, survey.cover, visit.lang),
            sheet=_sheet(survey, visit.lang),
            most_characters=_MOST_CHARACTERS,
        )

    def _do_correct(self, visit: Visit, number: int, survey: Survey) -> Response:
        if isinstance(cover := _read_cover(visit), Response):
            return cover
        self._surveys.save(number, structs.replace(survey, cover=cover))
        return redirect(f"{PATH}/{number}")

    def _do_delete(self, visit: Visit, number: int, survey: Survey) -> Response:
        self._surveys.delete(number)
        return redirect(PATH)

    def _report(self, visit: Visit, number: int, survey: Survey) -> Response:
        if (found := _sheet(survey, visit.lang)) is None:
            return _refuse(visit, 409, "not_analysed")
        page = visit.render("survey.html", house=survey.house, sheet=found)
        return _as_file(page, number, survey, ".html")

    def _record(self, visit: Visit, number: int, survey: Survey) -> Response:
        path = self._surveys.record_path(number)
        packed = FileResponse(path, 200, {"Content-Encoding": "gzip"}, "text/csv")
        return _as_file(packed, number, survey, ".csv")

    def _house(self, visit: Visit, number: int, survey: Survey) -> Response:
        return _as_file(house_file(survey.house), number, survey, ".toml")


def _sheet(survey: Survey, lang: str) -> SurveySheet | None:
    if survey.findings is None:
        return None
    sensors = ", ".join(_CHIP_NAMES.get(chip, chip.upper()) for chip in survey.chips)
    found = sheet(survey.house, survey.cover, survey.findings, sensors, lang)
    if survey.emulated:
        return replace(found, warnings=(note("survey.emulated"), *found.warnings))
    return found


def _read_cover(visit: Visit) -> Cover | Response:
    day, address, surveyor = (
        " ".join(visit.fields.get(name, "").split()) for name in Cover.__struct_fields__
    )
    if max(len(address), len(surveyor)) > _MOST_CHARACTERS:
        return _refuse(visit, 400, "too_long", count=_MOST_CHARACTERS)
    try:
        return Cover(datetime.date.fromisoformat(day) if day else None, address, surveyor)
    except ValueError:
        return _refuse(visit, 400, "bad_date")


def _refuse(visit: Visit, status: int, code: str, **values: object) -> Response:
    return visit.render("refusal.html", status, message=say(f"survey.{code}", visit.lang, **values))


def _as_file(response: Response, number: int, survey: Survey, suffix: str) -> Response:
    name = "-".join(str(part) for part in ("survey", survey.cover.date, number) if part)
    return as_file(response, name + suffix)


def _style(visit: Visit) -> Response:
    return Response(visit.render("survey.css").body, media_type="text/css")
