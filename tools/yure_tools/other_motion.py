"""The --motion option: a ground motion that the house has not met."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.formats import read_ground
from yure.model.result import AXES, Axis
from yure_tools import options

_MOST_MISSING = 0.02

motion_option = click.option(
    "--motion",
    "motion_paths",
    metavar="FILE",
    multiple=True,
    type=options.PATH,
    help="A ground motion in any format; once per file. A single component acts along x and y.",
)


def read_motion(
    paths: Sequence[Path], unit: str | None, **reading: Any
) -> tuple[dict[Axis, Floats], float]:
    """Acceleration per axis, without its offset, and its rate."""
    record = read_ground(paths, unit, **reading)
    channels = zip(record.names, record.values, strict=True)
    rows = [row for name, row in channels if not name.casefold().endswith("_z")][:2]
    if not rows:
        raise InputError(f"{record.source}: holds only vertical motion; give a horizontal one")
    found = []
    for row in rows:
        known = np.flatnonzero(np.isfinite(row))
        # Components may differ in length; only a gap inside one loses motion.
        if len(known) < 2 or len(known) < (1 - _MOST_MISSING) * (known[-1] - known[0]):
            raise InputError(f"{record.source}: too many samples are missing; use another motion")
        values = row[known] - row[known].mean()
        found.append(np.interp(np.arange(len(row)), known, values, left=0, right=0))
    return dict(zip(AXES, (found[0], found[-1]), strict=True)), record.rate_hz
