"""The public functions. They return what the commands print as JSON, so there is one format.

A `house` is a House or its file's path. A `record` is a Record, or what `read_record` takes. With
`curves`, that key holds each table of `--curves` as arrays. Bad input raises InputError.
"""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any, get_args

from yure.errors import InputError
from yure.model import house as house_file
from yure.model.house import House
from yure.model.record import Record
from yure.model.summary import signed_parts, unpack
from yure.model.values import as_json
from yure.wording.notes import LANGUAGES, note

# Each function imports its own analysis, so that none pays for another's.
if TYPE_CHECKING:
    from yure.analysis.ambient.result import Kind, Spectrum
    from yure.analysis.event.paper_methods import Drift, WallForces
    from yure.analysis.event.stiffness_spectrum import Weights


def load_house(path: str | Path) -> House:
    """Reads a house.toml. Its errors name the place and the remedy."""
    _require("path", path, str, PathLike)
    return house_file.load_house(path)


def analyze(
    house: House | str | Path,
    record: object,
    *,
    weights: "Weights" = "noise",
    drift: "Drift" = "tracked",
    wall_forces: "WallForces" = "equilibrium",
    curves: bool = False,
    lang: str = "en",
) -> dict[str, Any]:
    """The result of one earthquake, as `yure analyze --json` gives it."""
    from yure.analysis.event.analyze import analyze as analyze_event
    from yure.analysis.event.paper_methods import Drift, WallForces, with_paper_methods
    from yure.analysis.event.stiffness_spectrum import Weights

    _choose("lang", lang, LANGUAGES)
    _choose("weights", weights, get_args(Weights))
    _choose("drift", drift, get_args(Drift))
    _choose("wall_forces", wall_forces, get_args(WallForces))
    house = _house(house)
    if not isinstance(record, Record):
        from yure.formats import read_event

        record = read_event(record, house, lang=lang)
    analysis = analyze_event(house, record, weights=weights)
    analysis = with_paper_methods(house, record, analysis, drift, wall_forces)
    result: dict[str, Any] = as_json(analysis.result, lang)
    if curves:
        from yure.analysis.event.export import curve_tables

        result["curves"] = curve_tables(house, analysis)
    return result


def ambient(
    house: House | str | Path,
    record: object,
    *,
    kind: "Kind | None" = None,
    shaker: str | None = None,
    spectrum: "Spectrum" = "welch",
    order: int | None = None,
    curves: bool = False,
    lang: str = "en",
) -> dict[str, Any]:
    """Natural frequencies and damping from small motions, as `yure ambient --json` gives them."""
    from yure.analysis.ambient.export import curve_tables
    from yure.analysis.ambient.measure import measure

    _choose("lang", lang, LANGUAGES)
    _require("kind", kind, str, NoneType)
    _require("shaker", shaker, str, NoneType)
    _require("spectrum", spectrum, str)
    house = _house(house)
    if not isinstance(record, Record):
        from yure.formats import read_ambient

        record = read_ambient(record, house, shaker, lang=lang)
    analysis = measure(house, record, kind, shaker, spectrum=spectrum, order=order)
    result: dict[str, Any] = as_json(analysis.result, lang)
    return result | {"curves": curve_tables(analysis)} if curves else result


def intensity(record: object, *, sensor: str | None = None, lang: str = "en") -> dict[str, Any]:
    """As `yure intensity --json`, with the command's remarks under `warnings`."""
    from yure.formats.ground import read_intensity

    _choose("lang", lang, LANGUAGES)
    _require("sensor", sensor, str, NoneType)
    ground, doubts = read_intensity(record, sensor=sensor, lang=lang)
    return {**as_json(ground), "warnings": as_json(doubts, lang)}


def score(house: House | str | Path, motion: object = None, *, lang: str = "en") -> dict[str, Any]:
    """A wooden house's seismic score, as `yure score --json` gives it. `motion` is a record."""
    from yure.analysis.capacity.assessment import assess
    from yure.formats.ground import read_motion

    _choose("lang", lang, LANGUAGES)
    found = assess(_house(house), None if motion is None else read_motion(motion, lang=lang))
    result: dict[str, Any] = as_json(found, lang)
    return result


def read_summary(data: bytes, *, lang: str = "en") -> dict[str, Any]:
    """A summary, as `yure show --json` gives it. The signature is not checked: only a hub knows
    the node's key. Raises InputError."""
    _choose("lang", lang, LANGUAGES)
    _require("data", data, bytes, bytearray, memoryview)
    summary = unpack(data)
    fields = as_json(summary, lang)
    fields["sketches"] = [
        {
            "storey": sketch.storey,
            "axis": sketch.axis,
            "loop": _named(("drift_ratio", "shear_n"), sketch.loop_points()),
            "spectrum": _named(("frequency_hz", "stiffness_n_m"), sketch.spectrum_points()),
        }
        for sketch in summary.sketches
    ]
    return {**fields.pop("result"), **fields, "signed": signed_parts(data) is not None}


def _named(names: tuple[str, ...], arrays: tuple[object, ...]) -> Any:
    return as_json(dict(zip(names, arrays, strict=True)))


def _house(house: House | str | Path) -> House:
    _require("house", house, House, str, PathLike)
    return house if isinstance(house, House) else load_house(house)


def _require(name: str, value: object, *types: type) -> None:
    if not isinstance(value, types):
        wanted = " | ".join(kind.__name__ for kind in types)
        raise InputError(note("papers.type", name=name, wanted=wanted, given=type(value).__name__))


def _choose(name: str, value: object, known: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in known):
        raise InputError(
            note("papers.choice", name=name, value=repr(value), known=", ".join(known))
        )
