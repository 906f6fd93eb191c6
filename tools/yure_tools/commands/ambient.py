"""`yure ambient`"""

from pathlib import Path
from typing import get_args

import click

from yure.analysis.ambient.measure import measure
from yure.analysis.ambient.result import Kind
from yure.model.house import load_house
from yure_tools import options
from yure_tools.formats import read_ambient


@click.command(cls=options.WritingCommand)
@options.house_argument
@options.records_argument
@click.option(
    "--kind",
    type=click.Choice(get_args(Kind), case_sensitive=False),
    help="What moved the house; by default microtremor.",
)
@click.option("--shaker", metavar="COLUMN", help="A sweep's column with the shaker's acceleration.")
@options.report_option
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    kind: Kind | None,
    shaker: str | None,
    report_path: Path | None,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Natural frequencies, damping and an estimated score, from small motions.

    Example: yure ambient house.toml ten-minutes.csv --report report.html
    """
    if shaker is not None and kind not in (None, "sweep"):
        raise click.UsageError("--shaker goes only with --kind sweep.")
    house = load_house(house_path)
    # Given a house, the reader keeps only its sensors' columns, and the shaker is none of them.
    record = read_ambient(record_paths, house if shaker is None else None, **reading)
    analysis = measure(
        house, record, kind or ("microtremor" if shaker is None else "sweep"), shaker
    )
    if report_path:
        from yure_tools.report.ambient import write_report

        write_report(report_path, house, record, analysis, lang)
    if want_json:
        options.print_json(analysis.result, lang)
    else:
        from yure_tools.report import ambient_tables, ambient_terminal

        tables = ambient_tables.tables(analysis.result, lang)
        ambient_terminal.show(house.name, tables, analysis.result.warnings, lang)
