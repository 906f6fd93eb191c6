"""The CSV of an Xsens DOT: a few header lines, then a row per sample, in m/s²."""

import numpy as np

from yure_tools.formats.cells import CellFormat, read_cells, split_cells
from yure_tools.formats.fields import header_value
from yure_tools.formats.timeline import even_columns
from yure_tools.formats.trace import ChannelTrace, Request, SourceFile

_COLUMNS = ("SampleTimeFine", "Acc_X", "Acc_Y", "Acc_Z")
_COUNTER_US = 2**32


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    text = source.text()
    line = header_value(source, text, r'^\W{0,9}PacketCounter[ "]*([,;\t]).*\n?', "column names")
    names = tuple(split_cells(line[0].strip("\n"), line[1]))
    folded = [name.casefold() for name in names]
    for name in _COLUMNS:
        if name.casefold() not in folded:
            raise source.error(f"no column {name}; export the record with its acceleration")
    used = [folded.index(name.casefold()) for name in _COLUMNS]
    table = read_cells(source, text, CellFormat(line[1], names, line.end()), used, timed=True)
    counter_us, accel_m_s2 = table.columns[0], table.columns[1:]
    # The sensor writes zeros until its first reading; a real one always holds gravity.
    live = np.any(accel_m_s2 != 0, axis=0)
    accel_m_s2[:, ~live] = np.nan
    first = int(np.argmax(live))
    time_s = np.unwrap(counter_us[first:], period=_COUNTER_US) / 1e6
    start_s, rate_hz, columns = even_columns(
        source, time_s, accel_m_s2[:, first:], table.lines[first:]
    )
    # Sensors share a default tag, so the file's name has to tell them apart.
    return [
        ChannelTrace(
            values,
            rate_hz,
            source.stem,
            axis,
            start_s=start_s,
            clock="the sensors' counter",
            cut_short=table.cut_short,
        )
        for axis, values in zip("xyz", columns, strict=True)
    ]
