"""`yure score`"""

from pathlib import Path

import click

from yure.analysis.capacity.assessment import assess
from yure.display.survey import Cover
from yure.errors import InputError
from yure.formats.ground import read_motion
from yure.model.house import load_house
from yure.wording.notes import at
from yure_tools import options
from yure_tools.report.cover import report_options


@click.command(cls=options.WritingCommand)
@options.house_argument
@options.motion_option
@report_options
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    motion_paths: tuple[Path, ...],
    report_path: Path | None,
    cover: Cover,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """A wooden house's seismic score, with the working, from the walls in its file.

    With wall areas in the file, also their resonance curve's response to --motion.

    Example: yure score house.toml
    """
    house = load_house(house_path)
    motion = read_motion(motion_paths, **reading) if motion_paths else None
    try:
        found = assess(house, motion)
    except InputError as error:
        raise InputError(at(house_path, error)) from None
    if report_path:
        from yure_tools.report.survey import write_score_report

        write_score_report(report_path, house, cover, found, lang)
    if want_json:
        options.print_json(found, lang)
    else:
        from yure_tools.report import ambient_score_tables, ambient_terminal

        tables = ambient_score_tables.score_tables(found, lang)
        ambient_terminal.show(house.name, tables, found.warnings, lang)
