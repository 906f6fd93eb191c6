"""The guided installation's views: `show_*` answers a GET, `do_*` the POST of its form."""

from collections.abc import Callable

from msgspec.structs import replace
from starlette.responses import JSONResponse, Response

from yure.display.plain import floor_name
from yure.model.house import House, Sensor
from yure.node.checks.lamp import PARTS, check_lamp
from yure.node.checks.level import check_level, set_upright
from yure.node.checks.outcome import Check, worst
from yure.node.checks.placement import check_placement, mended, spot_of
from yure.node.checks.survey import GLANCE_S, sensor_names, silent_peers
from yure.node.checks.taps import TAPS_NEEDED
from yure.node.page.house_form import (
    BALANCES,
    BASES,
    BEARINGS,
    MOUNTS,
    ROOFS,
    STRUCTURES,
    WALLS,
    HouseForm,
)
from yure.node.page.installation import Installation
from yure.node.page.record_tables import bearing_name, record_facts, record_tables
from yure.node.page.visit import Visit, redirect
from yure.node.page.waves import WAVES_S, live_waves
from yure.node.service import Node
from yure.node.traces.trace import unserved_sensors
from yure.wording.notes import Note, note

_STEPS = ("network", "house", "waves", "level", "taps", "lamp", "checks", "ambient", "record")
_AMBIENT_MINUTES = ("3", "10", "1")  # the first is offered


def step_path(step: str) -> str:
    return f"/page/install/{step}"


class Steps:
    def __init__(self, node: Node, installation: Installation) -> None:
        self._node, self._installation = node, installation

    def with_house(self, view: Callable[[Visit, House], Response]) -> Callable[[Visit], Response]:
        """Every step but the first needs the house."""

        def guarded(visit: Visit) -> Response:
            house = self._node.house
            return view(visit, house) if house else redirect(step_path("house"))

        return guarded

    def page(
        self, visit: Visit, step: str, done: bool, status: int = 200, **values: object
    ) -> Response:
        node = self._node
        lacking = {"network": node.system.wifi is None, "lamp": node.lamp is None}
        steps = [each for each in _STEPS if each == step or not lacking.get(each)]
        values |= {"steps": steps, "step": step, "done": done, "house": node.house}
        return visit.render(f"{step}.html", status, **values)

    def show_house(self, visit: Visit) -> Response:
        form = HouseForm.showing(self._node.house, self._sensor_names())
        form.values.setdefault("name", self._node.settings.house_name or "")
        return self._house_page(visit, form)

    def do_house(self, visit: Visit) -> Response:
        names = self._sensor_names()
        # A peer that came up since the form was drawn must not shift the sensors' rows.
        drawn = (visit.fields.get(f"sensor{n}", "") for n in range(1, len(names) + 1))
        names = list(dict.fromkeys([*(name for name in drawn if name in names), *names]))
        form = HouseForm(dict(visit.fields), names)
        if resize := visit.fields.get("resize"):
            form.resize(1 if resize == "add" else -1)
            return self._house_page(visit, form)
        house = form.house(self._node.house)
        if house is None:
            return self._house_page(visit, form)
        self._node.save_house(house, visit.role)
        return redirect(step_path("waves"))

    def show_waves(self, visit: Visit, house: House) -> Response:
        return self.page(
            visit, "waves", True, sensors=sorted(house.sensors, key=lambda s: -s.level)
        )

    def waves(self, visit: Visit, house: House) -> Response:
        return JSONResponse(live_waves(house, self._node.recent(WAVES_S), visit.lang))

    def show_level(self, visit: Visit, house: House) -> Response:
        recent = self._node.recent(GLANCE_S)
        checks = [check_level(sensor, recent) for sensor in house.sensors]
        shown = list(map(_on_this_step, checks, house.sensors))
        mendable = set_upright(house, recent) != house
        return self.page(visit, "level", worst(checks) != "fail", checks=shown, mendable=mendable)

    def do_level(self, visit: Visit, house: House) -> Response:
        self._node.save_house(set_upright(house, self._node.recent(GLANCE_S)), visit.role)
        return redirect(step_path("level"))

    def show_taps(self, visit: Visit, house: House) -> Response:
        tapped = self._installation.tapped(self._node.recent(GLANCE_S))
        checks = {s.name: check_placement(s, tapped.get(s.name)) for s in house.sensors}
        bearing_deg = house.x_bearing_deg
        spots = [
            (
                spot,
                [sensor.name for sensor in house.sensors if spot_of(sensor) == spot],
                [c for name, t in tapped.items() if t.spot == spot for c in checks.get(name, ())],
            )
            for spot in dict.fromkeys(map(spot_of, sorted(house.sensors, key=lambda s: s.level)))
        ]
        return self.page(
            visit,
            "taps",
            done=checks.keys() <= tapped.keys()
            and all(worst(each) != "fail" for each in checks.values()),
            spots=spots,
            bearing=None if bearing_deg is None else bearing_name(bearing_deg, visit.lang),
            changes=_changes(house, mended(house, tapped), visit.lang),
            listening=self._installation.listening,
            missed=self._installation.missed_taps,
        )

    def do_taps(self, visit: Visit, house: House) -> Response:
        action = visit.fields.get("action")
        sensor = next((s for s in house.sensors if s.name == visit.fields.get("sensor")), None)
        if action == "listen" and sensor:
            self._installation.listen(spot_of(sensor))
        elif action == "mend":
            tapped = self._installation.tapped(self._node.recent(GLANCE_S))
            self._node.save_house(mended(house, tapped), visit.role)
        else:
            self._installation.stop_listening()
        return redirect(step_path("taps"))

    def taps_heard(self, visit: Visit, house: House) -> Response:
        heard = self._installation.hear(house)
        code = "taps_heard" if heard.count < TAPS_NEEDED else "taps_unclear"
        return JSONResponse({"over": heard.over, "text": visit.say(code, count=heard.count)})

    def show_lamp(self, visit: Visit, house: House, problem: str = "") -> Response:
        test = self._installation.lamp_test
        check = check_lamp(test) if test else None
        done = check is not None and check.state != "fail"
        return self.page(visit, "lamp", done, check=check, outputs=PARTS, problem=problem)

    def do_lamp(self, visit: Visit, house: House) -> Response:
        action, lamp = visit.fields.get("action"), self._node.lamp
        if action != "light":
            noticed = tuple(part for part in PARTS if part in visit.fields)
            self._installation.note_lamp(action != "none", noticed)
        elif not (lamp and lamp.test()):
            return self.show_lamp(visit, house, visit.say("lamp_busy"))
        return redirect(step_path("lamp"))

    def show_checks(self, visit: Visit, house: House) -> Response:
        return self.page(visit, "checks", False, checks=())

    def do_checks(self, visit: Visit, house: House) -> Response:
        checks = sorted(self._installation.run_checks(), key=_worst_first)
        return self.page(visit, "checks", worst(checks) != "fail", checks=checks)

    def show_ambient(self, visit: Visit, house: House) -> Response:
        progress = self._installation.ambient.progress()
        return self.page(
            visit,
            "ambient",
            progress.state == "done",
            progress=progress,
            running=progress.state in ("measuring", "analysing"),
            frequencies_hz=self._installation.first_frequencies_hz(),
            durations=_AMBIENT_MINUTES,
        )

    def do_ambient(self, visit: Visit, house: House) -> Response:
        if (minutes := visit.fields.get("minutes", "")) not in _AMBIENT_MINUTES:
            return visit.refuse(400, "need_choice")
        self._installation.measure_ambient(60.0 * int(minutes))
        return redirect(step_path("ambient"))

    def show_record(self, visit: Visit, house: House) -> Response:
        record = self._installation.record
        if record is None:
            return self.page(visit, "record", False, record=None)
        return self.page(
            visit,
            "record",
            record.passed,
            record=record,
            outdated=record.house != house,
            facts=record_facts(record, visit.lang),
            tables=record_tables(record, visit.lang),
        )

    def do_record(self, visit: Visit, house: House) -> Response:
        installer, remarks, contact = (
            " ".join(visit.fields.get(key, "").split())
            for key in ("installer", "remarks", "contact")
        )
        if not 0 < len(installer) <= 100 or len(contact) > 200 or len(remarks) > 1000:
            return visit.refuse(400, "need_installer")
        self._installation.commission(house, installer, remarks, contact)
        self._node.changes.add(visit.role, note("status.commissioned", inspector=installer))
        return redirect(step_path("record"))

    def _sensor_names(self) -> list[str]:
        """Those described and not known to be gone, then those that answer and are not used."""
        heartbeat, house = self._node.heartbeat(), self._node.house
        names = sensor_names(heartbeat)
        if house is None:
            return names
        gone = [] if silent_peers(heartbeat) else unserved_sensors(house, names)
        kept = [sensor for sensor in house.sensors if sensor.name not in gone]
        used = {s.channel(axis)[0].rpartition("_")[0].casefold() for s in kept for axis in "xyz"}
        return [*(s.name for s in kept), *(name for name in names if name.casefold() not in used)]

    def _house_page(self, visit: Visit, form: HouseForm) -> Response:
        return self.page(
            visit,
            "house",
            done=False,
            status=400 if form.errors else 200,
            form=form,
            structures=STRUCTURES,
            roofs=ROOFS,
            mounts=MOUNTS,
            bases=BASES,
            bearings=BEARINGS,
            balances=BALANCES,
            walls=WALLS,
            silent_peers=silent_peers(self._node.heartbeat()),
        )


def _on_this_step(check: Check, sensor: Sensor) -> Check:
    """A sensor on a post lies on its side by design, and the remedy is the button below."""
    if check.finding.code != "checks.level_on_side":
        return check
    state = "warn" if sensor.mount == "post" else check.state
    return replace(check, state=state, remedy=note("page.press_below"))


def _worst_first(check: Check) -> int:
    return ("fail", "warn", "pass").index(check.state)


def _changes(house: House, mended_house: House, lang: str) -> list[Note]:
    changes = []
    for old, new in zip(house.sensors, mended_house.sensors, strict=True):
        if spot_of(old) != spot_of(new):
            code = "page.change_level" if old.level != new.level else "page.change_position"
            was, now = (floor_name(s.level, len(house.storeys), lang) for s in (old, new))
            changes.append(note(code, sensor=old.name, old=was, new=now))
        if (old.x, old.y, old.z) != (new.x, new.y, new.z):
            changes.append(note("page.change_axes", sensor=old.name))
    return changes
