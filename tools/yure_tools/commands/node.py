import logging
import os
from pathlib import Path

import click

from yure.model.record import Record
from yure_tools import options


@click.command()
@click.option(
    "--config", "path", metavar="node.toml", required=True, type=options.PATH, help="The settings."
)
def command(path: Path) -> int:
    """Run a node: sample, record earthquakes, light the lamp and report to the hub.

    It runs until SIGTERM or Ctrl-C, and logs to standard error.

    Example: yure node --config /etc/yure/node.toml
    """
    import fcntl  # noqa: F401  # so that Windows is refused before any process starts

    from yure.node.config import load_node
    from yure.node.runtime import serve
    from yure.node.sampling.playback import load_motions
    from yure.node.sampling.sampler import Sampler
    from yure_hal.clock import SystemClock
    from yure_tools.report.stored import stored_report

    settings = load_node(path)
    # The journal stamps each line itself.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=stamp + "%(levelname)s %(message)s")
    motions = load_motions(settings.sensors, _read_record, SystemClock())
    with Sampler.in_own_process(settings.sensors, motions) as sampler:
        return 0 if serve(settings, sampler, stored_report) else 1


def _read_record(path: Path) -> Record:
    from yure_tools import read_record

    return read_record([Path(path)])
