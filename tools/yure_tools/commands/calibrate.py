import json
import time
from pathlib import Path

import click
import numpy as np
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from yure.arrays import GRAVITY_M_S2
from yure.display.tables import Column, Table
from yure.errors import InputError
from yure.node.checks.axes import axis_name
from yure.node.checks.placement import Vector
from yure.node.checks.six_position import FACES
from yure.node.config import NodeSettings, load_node
from yure.wording.notes import note, say
from yure_tools.options import PATH, json_option, lang_option, print_json
from yure_tools.running_node import INSTALLED_CONFIG, ask
from yure_tools.terminal import plain, print_table, stderr_console

_POLL_S = 0.5
_PATIENCE_S = 180.0  # for each face


@click.command()
@click.argument("sensor")
@click.option(
    "--config",
    "config_path",
    type=PATH,
    default=INSTALLED_CONFIG,
    help="The node's node.toml.",
    show_default=True,
)
@json_option
@lang_option
def command(sensor: str, config_path: Path, want_json: bool, lang: str) -> None:
    """Find a sensor's gain and offset from gravity, before it is mounted.

    Run it on the lead node. Lay the sensor on each of its six faces in turn, in any order, and
    let it rest: there is no key to press. The node corrects its samples from then on.

    Example: sudo yure calibrate L1
    """
    settings = load_node(config_path)
    readings = json.dumps(_six_readings(settings, sensor, lang))
    fitted = ask(settings, "calibrate", dict[str, Vector], sensor=sensor, readings=readings)
    if want_json:
        print_json({"sensor": sensor, **fitted})
        return
    columns = [
        Column(say("report.axis", lang), is_text=True),
        Column(say("report.gain", lang)),
        Column(say("checks.offset", lang), "mg"),
    ]
    rows = [
        [axis, f"{gain:.4f}", f"{1e3 * offset / GRAVITY_M_S2:z.1f}"]
        for axis, gain, offset in zip("xyz", fitted["gain"], fitted["offset_m_s2"], strict=True)
    ]
    print_table(Table(columns, rows), say("checks.calibrated", lang, sensor=sensor))


def _six_readings(settings: NodeSettings, sensor: str, lang: str) -> list[Vector]:
    ask(settings, "rest", list[Vector], sensor=sensor)  # a wrong name is refused before any prompt
    console = stderr_console()
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn())
    readings: dict[str, Vector] = {}
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(plain(sensor).plain, total=len(FACES))
        while wanted := [face for face in FACES if face not in readings]:
            console.print(plain(say("checks.lay_on_face", lang, faces=", ".join(wanted))))
            readings |= _next_face(settings, sensor, wanted)
            bar.advance(task)
    return list(readings.values())


def _next_face(settings: NodeSettings, sensor: str, wanted: list[str]) -> dict[str, Vector]:
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        for reading in ask(settings, "rest", list[Vector], sensor=sensor):
            if (face := axis_name(np.array(reading))) in wanted:
                return {face: reading}
        time.sleep(_POLL_S)
    raise InputError(note("commands.not_still", sensor=sensor, patience_s=_PATIENCE_S))
