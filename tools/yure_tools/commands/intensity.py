"""`yure intensity`: the ground motion of a record of any format."""

from pathlib import Path

import click

from yure.analysis.event.intensity import jma_class
from yure.formats.ground import read_intensity
from yure.wording.notes import say
from yure_tools import options


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option("--sensor", metavar="NAME", help="Which one, if the files hold several.")
@options.record_options
@options.lang_option
@options.json_option
def command(
    paths: tuple[Path, ...],
    sensor: str | None,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Peak acceleration and JMA seismic intensity of a ground motion.

    Example: yure intensity quake.NS quake.EW quake.UD
    """
    ground, doubts = read_intensity(paths, sensor=sensor, **reading)
    for doubt in doubts:
        click.echo(doubt.text(lang), err=True)
    if want_json:
        options.print_json(ground, lang)
        return
    click.echo(say("files.peak", lang, m_s2=ground.pga_m_s2, gal=100 * ground.pga_m_s2))
    if (value := ground.jma_intensity) is not None:
        click.echo(say("files.intensity", lang, value=value, name=jma_class(value, lang)))
