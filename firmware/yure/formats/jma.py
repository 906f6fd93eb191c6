"""JMA's strong-motion CSV: a header of `KEY= value` lines, then NS, EW and UD columns."""

from yure.formats.cells import CellFormat, read_cells
from yure.formats.fields import JST_HOURS, NUMBER, header_value, positive, utc_s
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, SourceFile
from yure.formats.units import motion_unit
from yure.parsing.textfile import quoted
from yure.wording.notes import note


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    text = source.text()
    site = header_value(source, text, r"SITE CODE *= *([0-9A-Z]{0,3})([^,;\t\n]*)", "SITE CODE")
    rate = header_value(source, text, rf"SAMPLING RATE *= *{NUMBER}", "SAMPLING RATE")[1]
    unit_text = header_value(source, text, r"UNIT *= *([^(,;\t\n\"]+)", "UNIT")[1]
    stamp = header_value(source, text, r"INITIAL TIME" + r"[ =]+(\d+)" * 6, "INITIAL TIME")
    names = header_value(source, text, r'^[ "]*NS[ "]*([,;\t])[ "]*EW\W+UD.*\n?', "NS,EW,UD line")
    unit = motion_unit(unit_text)
    if unit is None:
        raise source.error(note("formats.jma_unit", unit=quoted(unit_text.strip())))
    layout = CellFormat(names[1], ("NS", "EW", "UD"), names.end())
    table = read_cells(source, text, layout, (0, 1, 2))
    rate_hz = positive(source, rate, "SAMPLING RATE")
    start_utc_s = utc_s(source, stamp.groups(), JST_HOURS)
    return [
        ChannelTrace(
            values * unit.to_si,
            rate_hz,
            site[1] or source.stem,
            axis,
            start_s=start_utc_s,
            clock="UTC",
            place=site[2].strip(),
            ground=True,
            velocity=unit.velocity,
            cut_short=table.cut_short,
        )
        for axis, values in zip("xyz", table.columns, strict=True)
    ]
