"""The public functions. They return what the commands print as JSON, so there is one format."""

from typing import Any

from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.model.summary import signed_parts, unpack
from yure.model.values import as_json
from yure.wording.notes import LANGUAGES


def analyze(house: House, record: Record, *, lang: str = "en") -> dict[str, Any]:
    """The result of one earthquake, as `yure analyze --json` gives it. Raises InputError."""
    from yure.analysis.event.analyze import analyze as analyze_event

    _check(lang)
    result: dict[str, Any] = as_json(analyze_event(house, record).result, lang)
    return result


def read_summary(data: bytes, *, lang: str = "en") -> dict[str, Any]:
    """A summary, as `yure show --json` gives it. The signature is not checked: only a hub knows
    the node's key. Raises InputError."""
    _check(lang)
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


def _check(lang: str) -> None:
    if lang not in LANGUAGES:
        raise InputError(f"no texts in {lang!r}; choose {' or '.join(LANGUAGES)}")
