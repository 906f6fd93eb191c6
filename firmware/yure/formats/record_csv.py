"""Reads back what only yure puts in a record CSV."""

import re
from dataclasses import replace

import numpy as np

from yure.formats.cells import CellFormat, split_cells
from yure.formats.trace import ChannelTrace
from yure.parsing.textfile import fold


def read_remarks(text: str, layout: CellFormat) -> list[tuple[str, str]]:
    """What the recorder knew, from the lines that yure puts above the header."""
    lines = text[: layout.start].split("\n")
    cells = (split_cells(line, layout.separator)[0] for line in lines if "# " in line[:3])
    return [(m[1], m[2]) for cell in cells if (m := re.fullmatch(r"# (\w+): (.*)", cell))]


def with_remarks(trace: ChannelTrace, remarks: list[tuple[str, str]]) -> ChannelTrace:
    for key, value in remarks:
        if key == "clipped" and fold(value) == fold(trace.code):
            trace = replace(trace, clipped=True)
        elif key == "cut_short":
            trace = replace(trace, cut_short=True)
        elif key == "sync_error_s":
            known = re.fullmatch(r"[0-9]+\.[0-9]+", value)
            trace = replace(trace, sync_error_s=float(value) if known else np.inf)
    return trace
