"""`--curves DIR`: a CSV file for each table of curves."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.wording.notes import cause_of, note


def write_curves(folder: Path, tables: Mapping[str, Mapping[str, Floats]]) -> None:
    """A value that is missing leaves its cell empty."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, columns in tables.items():
            row = ",".join(["%.9g"] * len(columns)) + "\n"
            cells = np.column_stack(list(columns.values()))
            body = (row * len(cells) % tuple(cells.ravel().tolist())).replace("nan", "")
            (folder / f"{name}.csv").write_text(",".join(columns) + "\n" + body, encoding="ascii")
    except FileExistsError:
        raise InputError(note("commands.curves_file", folder=folder)) from None
    except OSError as error:
        raise InputError(
            note("commands.curves_unwritable", folder=folder, cause=cause_of(error))
        ) from None
