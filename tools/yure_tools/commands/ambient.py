"""`yure ambient`"""

from pathlib import Path
from typing import get_args

import click

from yure.analysis.ambient.export import curve_tables
from yure.analysis.ambient.measure import measure
from yure.analysis.ambient.result import Kind, Spectrum
from yure.display.survey import Cover
from yure.formats import read_ambient
from yure.model.house import load_house
from yure_tools import options
from yure_tools.curve_files import write_curves
from yure_tools.report.cover import report_options


@click.command(cls=options.WritingCommand)
@options.house_argument
@options.records_argument
@click.option(
    "--kind",
    type=click.Choice(get_args(Kind), case_sensitive=False),
    help="What moved the house; by default microtremor.",
)
@click.option("--shaker", metavar="COLUMN", help="A sweep's column with the shaker's acceleration.")
@click.option(
    "--spectrum",
    type=click.Choice(get_args(Spectrum), case_sensitive=False),
    default="welch",
    help="mem adds the maximum-entropy spectrum of microtremor, and its damping.",
)
@click.option("--order", metavar="N", type=int, help="Order of that spectrum; by default by AIC.")
@click.option(
    "--curves", "curves_path", metavar="DIR", type=options.OUTPUT, help="Write the curves as CSV."
)
@report_options
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    kind: Kind | None,
    shaker: str | None,
    spectrum: Spectrum,
    order: int | None,
    curves_path: Path | None,
    report_path: Path | None,
    cover: Cover,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Natural frequencies, damping and an estimated score, from small motions.

    Example: yure ambient house.toml ten-minutes.csv --report report.html
    """
    house = load_house(house_path)
    record = read_ambient(record_paths, house, shaker, **reading)
    analysis = measure(house, record, kind, shaker, spectrum=spectrum, order=order)
    if curves_path:
        write_curves(curves_path, curve_tables(analysis))
    if report_path:
        from yure_tools.report.survey import write_ambient_report

        write_ambient_report(report_path, house, cover, record, analysis, lang)
    if want_json:
        options.print_json(analysis.result, lang)
    else:
        from yure_tools.report import ambient_tables, ambient_terminal

        tables = ambient_tables.tables(analysis.result, lang)
        ambient_terminal.show(house.name, tables, analysis.result.warnings, lang)
