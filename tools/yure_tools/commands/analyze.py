"""`yure analyze`"""

from pathlib import Path
from typing import get_args

import click

from yure.analysis.event.analyze import analyze
from yure.analysis.event.stiffness_spectrum import Weights
from yure.formats import read_event
from yure.model.house import load_house
from yure_tools import options


@click.command(cls=options.WritingCommand)
@options.house_argument
@options.records_argument
@options.report_option
@click.option(
    "--summary", "summary_path", metavar="F.msgpack", type=options.OUTPUT, help="Write the summary."
)
@click.option(
    "--weights",
    type=click.Choice(get_args(Weights)),
    default="noise",
    show_default=True,
    help="Weights of the stiffness spectrum: by noise, or a power of the transfer function.",
)
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    report_path: Path | None,
    summary_path: Path | None,
    weights: Weights,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Drift, stiffness and a verdict from one earthquake.

    Example: yure analyze house.toml record.csv --report report.html
    """
    house = load_house(house_path)
    record = read_event(record_paths, house, **reading)
    analysis = analyze(house, record, weights=weights)
    if summary_path:
        from yure.model.summary import pack, summarize

        summary_path.write_bytes(pack(summarize(house, record, analysis)))
    if report_path:
        from yure_tools.report.event import write_report

        write_report(report_path, house, record, analysis, lang)
    if want_json:
        options.print_json(analysis.result, lang)
    else:
        from yure_tools.terminal import print_result

        print_result(analysis.result, house.name, lang)
