"""`yure intensity`: the ground motion of a record of any format."""

from pathlib import Path

import click
import numpy as np

from yure.analysis.event.intensity import ground_motion, jma_class
from yure.analysis.quality.faults import clipped_samples, spike_samples
from yure.errors import InputError
from yure.formats import read_ground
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
    record = read_ground(paths, sensor=sensor, **reading)
    ground = ground_motion(record.values, record.rate_hz)
    if ground.pga_m_s2 is None:
        raise InputError(f"{record.source}: every sample is missing")
    if len(record.names) < 3:
        click.echo(say("files.few_components", lang, count=len(record.names)), err=True)
    if missing := np.count_nonzero(np.isnan(record.values).any(axis=0)):
        click.echo(say("files.gaps", lang, s=missing / record.rate_hz), err=True)
    known = [row for row in record.values if not np.isnan(row).all()]
    if spikes := sum(np.count_nonzero(spike_samples(row)) for row in known):
        click.echo(say("files.spikes", lang, count=spikes), err=True)
    if record.clipped or record.cut_short or any(clipped_samples(row).any() for row in known):
        click.echo(say("files.incomplete", lang), err=True)
    if ground.jma_intensity is None:
        click.echo(say("files.no_intensity", lang), err=True)
    if want_json:
        options.print_json(ground, lang)
        return
    click.echo(say("files.peak", lang, m_s2=ground.pga_m_s2, gal=100 * ground.pga_m_s2))
    if (value := ground.jma_intensity) is not None:
        click.echo(say("files.intensity", lang, value=value, name=jma_class(value, lang)))
