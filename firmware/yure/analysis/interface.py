"""`yure ambient` and `yure score` as functions, which return what the commands print as JSON."""

from collections.abc import Mapping
from typing import Any

from yure.analysis.ambient.export import curve_tables
from yure.analysis.ambient.result import Kind, Spectrum
from yure.analysis.capacity.assessment import assess
from yure.arrays import Floats
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Axis
from yure.model.values import as_json


def ambient(
    house: House,
    record: Record,
    *,
    kind: Kind | None = None,
    shaker: str | None = None,
    spectrum: Spectrum = "welch",
    order: int | None = None,
    curves: bool = False,
    lang: str = "en",
) -> dict[str, Any]:
    """With `curves`, that key holds each table of `--curves` as arrays. Raises InputError."""
    from yure.analysis.ambient.measure import measure  # which loads scipy

    analysis = measure(house, record, kind, shaker, spectrum=spectrum, order=order)
    result: dict[str, Any] = as_json(analysis.result, lang)
    return result | {"curves": curve_tables(analysis)} if curves else result


def score(
    house: House, motion: tuple[Mapping[Axis, Floats], float] | None = None, *, lang: str = "en"
) -> dict[str, Any]:
    """`motion` is the ground's m/s² along x and y, and its rate in Hz. Raises InputError."""
    result: dict[str, Any] = as_json(assess(house, motion), lang)
    return result
