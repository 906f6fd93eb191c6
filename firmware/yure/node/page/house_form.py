"""The form that describes a house. What it does not ask about, such as [plan], it keeps."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import msgspec

from yure.errors import InputError
from yure.model.house import MAX_STOREYS, House, Mount, Roof, Sensor, WallBalance
from yure.model.limits import Base, Structure
from yure.model.plausibility import implausible
from yure.parsing.settings import parse_settings
from yure.wording.notes import Note, cause_of, note

STRUCTURES: tuple[str, ...] = get_args(Structure)
ROOFS: tuple[str, ...] = get_args(Roof)
MOUNTS: tuple[str, ...] = get_args(Mount)
BASES: tuple[str, ...] = get_args(Base)
BALANCES: tuple[str, ...] = get_args(WallBalance)
WALLS = ("", "x", "y", "xy")
BEARINGS = tuple(str(deg) for deg in range(0, 360, 45))

# Narrower than house.toml allows, so that a height in centimetres or a mass in tonnes is caught.
_STOREY_RANGES = {"height_m": (1.0, 30.0), "floor_area_m2": (1.0, 1e5), "mass_kg": (200.0, 1e8)}
_POSITION_RANGES = {"latitude_deg": (-90.0, 90.0), "longitude_deg": (-180.0, 180.0)}
_NUMBER = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+(\.\d*)?|\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)


@dataclass
class HouseForm:
    """Field names are house.toml's keys; a storey's or sensor's end in its number, from 1."""

    values: dict[str, str]
    sensor_names: Sequence[str]
    errors: dict[str, Note] = field(default_factory=dict)  # "" is the form as a whole

    @classmethod
    def showing(cls, house: House | None, sensor_names: Sequence[str]) -> "HouseForm":
        values: dict[str, object] = {"storeys": min(max(len(sensor_names) - 1, 1), MAX_STOREYS)}
        known = {sensor.name: sensor for sensor in house.sensors} if house else {}
        for n, name in enumerate(sensor_names, 1):
            sensor = known.get(name) or Sensor(name, n - 1)
            values |= {f"level{n}": sensor.level, f"mount{n}": sensor.mount}
            values[f"weakest_wall{n}"] = sensor.weakest_wall
        if house:
            values |= {"storeys": len(house.storeys), "x_bearing_deg": house.x_bearing_deg}
            for key in ("name", "structure", "roof", "base", "wall_balance", *_POSITION_RANGES):
                values[key] = getattr(house, key)
            for n, storey in enumerate(house.storeys, 1):
                values |= {f"{key}{n}": getattr(storey, key) for key in _STOREY_RANGES}
        return cls({key: _shown(value) for key, value in values.items()}, sensor_names)

    @property
    def storeys(self) -> int:
        text = self.values.get("storeys", "")
        return min(max(int(text), 1), MAX_STOREYS) if re.fullmatch("[0-9]{1,4}", text) else 1

    def resize(self, change: int) -> None:
        self.values["storeys"] = str(self.storeys + change)

    def house(self, old: House | None) -> House | None:
        """The house that the form describes, or None with the reasons in `errors`."""
        table: dict[str, Any] = msgspec.to_builtins(old) if old else {}
        before = _Unchanged(HouseForm.showing(old, self.sensor_names).values if old else {})
        old_sensors = {sensor["name"]: sensor for sensor in table.get("sensor", ())}
        table |= {
            "name": self._name(),
            "structure": self._choice("structure", STRUCTURES),
            "roof": self._choice("roof", ("", *ROOFS)) or None,
            **self._given("base", BASES),
            **self._given("wall_balance", BALANCES),
            "storey": [self._storey(n, before) for n in range(1, self.storeys + 1)],
            "sensor": [
                {**old_sensors.get(name, {}), "name": name, **self._sensor(n)}
                for n, name in enumerate(self.sensor_names, 1)
            ],
            **{key: self._number(key, *limits) for key, limits in _POSITION_RANGES.items()},
        }
        if "x_bearing_deg" in self.values:
            table["x_bearing_deg"] = self._number("x_bearing_deg", 0.0, 360.0)
        self._check_whole(table)
        if self.errors:
            return None
        try:
            house = parse_settings(_without_none(table), House, "house.toml")
        except InputError as error:
            self.errors[""] = note("page.failed", cause=cause_of(error))
            return None
        for problem in implausible(house):
            self.errors[f"height_m{problem.values['storey']}"] = problem
        return None if self.errors else house

    def _given(self, key: str, choices: Sequence[str], n: int | str = "") -> dict[str, str | None]:
        """A choice that keeps its old value in a form that lacks it."""
        name = f"{key}{n}"
        return {key: self._choice(name, choices) or None} if name in self.values else {}

    def _check_whole(self, table: Mapping[str, Any]) -> None:
        if not any(sensor["level"] == 0 for sensor in table["sensor"]):
            self.errors[""] = note("page.need_foundation")
        groups = [list(_POSITION_RANGES)]
        groups += [
            [f"{key}{n}" for n in range(1, self.storeys + 1)]
            for key in ("mass_kg", "floor_area_m2")
        ]
        for keys in groups:
            empty = [key for key in keys if not self.values.get(key, "").strip()]
            if len(empty) < len(keys):
                self.errors |= dict.fromkeys(empty, note("page.all_or_none"))

    def _storey(self, n: int, before: "_Unchanged") -> dict[str, float | None]:
        storey = {}
        for key, limits in _STOREY_RANGES.items():
            kept = before.number(f"{key}{n}", self.values)
            storey[key] = kept or self._number(f"{key}{n}", *limits, required=key == "height_m")
        return storey

    def _sensor(self, n: int) -> dict[str, object]:
        level = self._choice(f"level{n}", [str(level) for level in range(self.storeys + 1)])
        mount = self._choice(f"mount{n}", MOUNTS)
        if level == "0" and mount == "post":
            self.errors[f"mount{n}"] = note("page.no_post_on_foundation")
        if mount == "ground" and (level != "0" or self.values.get("base", "fixed") == "fixed"):
            self.errors[f"mount{n}"] = note("page.ground_needs_base")
        wall = self._given("weakest_wall", WALLS, n)
        return {"level": int(level) if level else None, "mount": mount, **wall}

    def _name(self) -> str:
        name = " ".join(self.values.get("name", "").split())
        if not 0 < len(name) <= 200 or not name.isprintable():
            self.errors["name"] = note("page.need_name")
        return name

    def _choice(self, key: str, choices: Sequence[str]) -> str | None:
        if (value := self.values.get(key, "")) in choices:
            return value
        self.errors[key] = note("page.need_choice")
        return None

    def _number(self, key: str, low: float, high: float, required: bool = False) -> float | None:
        text = unicodedata.normalize("NFKC", self.values.get(key, "")).strip().replace("−", "-")
        if not text and not required:
            return None
        if _NUMBER.fullmatch(text) and low <= (value := float(text.replace(",", ""))) <= high:
            return value
        # A range alone would invite 29 for 2900.
        code = "page.need_metres" if key.startswith("height_m") else "page.need_number"
        self.errors[key] = note(code, low=low, high=high)
        return None


@dataclass(frozen=True)
class _Unchanged:
    """Lets a value from house.toml stand, though the form would not take it as a new one."""

    shown: Mapping[str, str]

    def number(self, key: str, values: Mapping[str, str]) -> float | None:
        text = self.shown.get(key)
        return float(text) if text and values.get(key) == text else None


def _shown(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value
