"""`yure outlook`"""

from pathlib import Path

import click

from yure.analysis.capacity.outlook import outlook
from yure.analysis.event.analyze import analyze
from yure.display.survey import Cover
from yure.formats import read_event
from yure.formats.ground import read_motion
from yure.model.house import load_house
from yure.wording.notes import say
from yure_tools import options
from yure_tools.report.cover import report_options


@click.command(cls=options.WritingCommand)
@options.house_argument
@options.records_argument
@options.motion_option
@report_options
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    motion_paths: tuple[Path, ...],
    report_path: Path | None,
    cover: Cover,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """The drift that the house, as RECORD shows and leaves it, would reach in another motion.

    For a repeat of the main shock, give its record as the motion too. Of the flags that say how
    to read a record, only --unit applies to another motion; `yure convert` can prepare one.

    Example: yure outlook house.toml record.csv --motion record.csv
    """
    if not motion_paths:
        raise click.UsageError(say("commands.no_motion", lang))
    house = load_house(house_path)
    # The other flags describe RECORD, and would cut or misname a motion from another file.
    same = motion_paths == record_paths
    motion = read_motion(
        motion_paths, **(reading if same else {"unit": reading["unit"], "lang": lang})
    )
    analysis = analyze(house, read_event(record_paths, house, **reading))
    found = outlook(house, analysis, *motion)
    if report_path:
        from yure_tools.report.survey import write_outlook_report

        files = (record_paths, motion_paths)
        write_outlook_report(report_path, house, cover, files, analysis.result.verdict, found, lang)
    if want_json:
        options.print_json(found, lang)
    else:
        from yure_tools.report import ambient_score_tables, ambient_terminal

        tables = ambient_score_tables.outlook_tables(found, house.applied_limits, lang)
        ambient_terminal.show(house.name, tables, found.warnings, lang)
