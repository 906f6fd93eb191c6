"""`yure outlook`"""

from pathlib import Path

import click

from yure.analysis.capacity.outlook import outlook
from yure.analysis.event.analyze import analyze
from yure.model.house import load_house
from yure_tools import options
from yure_tools.formats import read_event
from yure_tools.other_motion import motion_option, read_motion


@click.command()
@options.house_argument
@options.records_argument
@motion_option
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    motion_paths: tuple[Path, ...],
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
        raise click.UsageError("Missing option '--motion'.")
    house = load_house(house_path)
    # The other flags describe RECORD, and would cut or misname a motion from another file.
    same = motion_paths == record_paths
    motion = read_motion(
        motion_paths, **(reading if same else {"unit": reading["unit"], "lang": lang})
    )
    found = outlook(house, analyze(house, read_event(record_paths, house, **reading)), *motion)
    if want_json:
        options.print_json(found, lang)
    else:
        from yure_tools.report import ambient_score_tables, ambient_terminal

        tables = ambient_score_tables.outlook_tables(found, house.applied_limits, lang)
        ambient_terminal.show(house.name, tables, found.warnings, lang)
