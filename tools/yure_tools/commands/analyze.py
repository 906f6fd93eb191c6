"""`yure analyze`"""

from pathlib import Path
from typing import get_args

import click

from yure.analysis.event.analyze import analyze
from yure.analysis.event.paper_methods import Drift, WallForces, with_paper_methods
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
    "--curves", "curves_path", metavar="DIR", type=options.OUTPUT, help="Write the curves as CSV."
)
@click.option(
    "--weights",
    type=click.Choice(get_args(Weights)),
    default="noise",
    show_default=True,
    help="Weights of the stiffness spectrum: by noise, or a power of the transfer function.",
)
@click.option(
    "--drift",
    type=click.Choice(get_args(Drift)),
    default="tracked",
    show_default=True,
    help="plain shows Honda and Hori's double integral instead. The verdict stays the same.",
)
@click.option(
    "--wall-forces",
    type=click.Choice(get_args(WallForces)),
    default="equilibrium",
    show_default=True,
    help="fourier shows the forces by Shintani's Fourier series instead. It needs a [plan].",
)
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    report_path: Path | None,
    summary_path: Path | None,
    curves_path: Path | None,
    weights: Weights,
    drift: Drift,
    wall_forces: WallForces,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Drift, stiffness and a verdict from one earthquake.

    Example: yure analyze house.toml record.csv --report report.html
    """
    house = load_house(house_path)
    record = read_event(record_paths, house, **reading)
    default = analyze(house, record, weights=weights)
    analysis = with_paper_methods(house, record, default, drift, wall_forces)
    if summary_path:
        from yure.model.summary import pack, summarize

        summary_path.write_bytes(pack(summarize(house, record, default)))
    if curves_path:
        from yure.analysis.event.export import curve_tables
        from yure_tools.curve_files import write_curves

        write_curves(curves_path, curve_tables(house, analysis))
    if report_path:
        from yure_tools.report.event import write_report

        write_report(report_path, house, record, analysis, lang)
    if want_json:
        options.print_json(analysis.result, lang)
    else:
        from yure_tools.terminal import print_result

        print_result(analysis.result, house.name, lang)
