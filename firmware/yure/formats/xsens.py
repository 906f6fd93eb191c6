"""The CSV of an Xsens DOT: a few header lines, then a row per sample, in m/s²."""

import numpy as np

from yure.formats.cells import CellFormat, read_cells, split_cells
from yure.formats.fields import header_value
from yure.formats.filler import blank_zeros, live_rows
from yure.formats.request import Request
from yure.formats.timeline import even_columns
from yure.formats.trace import ChannelTrace, SourceFile
from yure.wording.notes import note

_COLUMNS = ("SampleTimeFine", "Acc_X", "Acc_Y", "Acc_Z")
_COUNTER_US = 2**32


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    text = source.text()
    line = header_value(source, text, r'^\W{0,9}PacketCounter[ "]*([,;\t]).*\n?', "column names")
    names = tuple(split_cells(line[0].strip("\n"), line[1]))
    folded = [name.casefold() for name in names]
    for name in _COLUMNS:
        if name.casefold() not in folded:
            raise source.error(note("formats.xsens", name=name))
    used = [folded.index(name.casefold()) for name in _COLUMNS]
    table = read_cells(source, text, CellFormat(line[1], names, line.end()), used, timed=True)
    counter_us, accel_m_s2 = table.columns[0], table.columns[1:]
    blank_zeros(list(accel_m_s2))  # which the sensor writes until its first reading
    live = live_rows(accel_m_s2)
    time_s = np.unwrap(counter_us[live], period=_COUNTER_US) / 1e6
    even = even_columns(source, time_s, accel_m_s2[:, live], table.lines[live])
    # Sensors share a default tag, so the file's name has to tell them apart.
    return [
        ChannelTrace(
            values,
            even.rate_hz,
            source.stem,
            axis,
            start_s=even.start_s,
            clock="the sensors' counter",
            cut_short=table.cut_short,
            unnamed=True,
        )
        for axis, values in zip("xyz", even.columns, strict=True)
    ]
