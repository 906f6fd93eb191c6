"""`yure sensors`"""

from collections.abc import Sequence
from itertools import count, product
from pathlib import Path

import click

from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.layout import SensorLayout
from yure.display.result_tables import column
from yure.display.tables import Column, Table
from yure.model.house import House, load_house
from yure.model.result import AXES
from yure.wording.notes import Note, note, say
from yure_tools import options

Entry = dict[str, object]

_ANSWERS = {True: "commands.determined", False: "commands.undetermined"}


@click.command()
@options.house_argument
@options.lang_option
@options.json_option
def command(house_path: Path, lang: str, want_json: bool) -> None:
    """What a house's sensors can determine, and where more must go.

    It needs no record. To plan from nothing, list the foundation's sensor alone.

    Example: yure sensors house.toml
    """
    house = load_house(house_path)
    layout = None
    wanted: list[Entry]
    if house.plan:
        channels = product((sensor.name for sensor in house.sensors), AXES)
        layout = SensorLayout(Frame(house), house, dict.fromkeys(channels, 1.0))
        wanted = [{"level": p.level, "position_m": list(p.position_m)} for p in layout.wanted()]
        advice = layout.advice()
    else:
        bare = sorted(set(range(len(house.storeys) + 1)) - {s.level for s in house.sensors})
        wanted = [{"level": level} for level in bare]
        advice = [note("walls.no_plan"), *(note("walls.add_level", level=n) for n in bare)]
        if not any(sensor.weakest_wall for sensor in house.sensors):
            advice.append(note("report.weakest_wall"))
    if want_json:
        walls, floors = _members(layout) if layout else ([], [])
        found = {"walls": walls, "floors": floors, "add_sensors": wanted, "advice": advice}
        options.print_json(found, lang)
    else:
        _print(house, layout, wanted, advice, lang)


def _members(layout: SensorLayout) -> tuple[list[Entry], list[Entry]]:
    frame = layout.frame
    names: list[Entry] = [
        {"storey": wall.storey, "direction": wall.direction, "line": wall.line}
        for wall in frame.walls
    ]
    names += [{"level": panel.level, "span": panel.span} for panel in frame.panels]
    known = zip(names, layout.deformation_known, layout.stiffness_known, strict=True)
    entries = [name | {"deformation": seen, "stiffness": alone} for name, seen, alone in known]
    return entries[: len(frame.walls)], entries[len(frame.walls) :]


def _table(layout: SensorLayout, lang: str) -> Table:
    frame = layout.frame
    names = [
        *(
            (w.storey, say("walls.wall_name", lang, axis=w.direction, line=w.line))
            for w in frame.walls
        ),
        *((p.level, say("walls.panel_name", lang, i=p.span[0], j=p.span[1])) for p in frame.panels),
    ]
    known = zip(names, layout.deformation_known, layout.stiffness_known, strict=True)
    titles = ("member", "deformation", "stiffness_and_force")
    return Table(
        [
            column("storey", lang, is_text=True),
            *(Column(say(f"walls.{title}", lang), is_text=True) for title in titles),
        ],
        [
            [str(storey), name, *(say(_ANSWERS[bool(found)], lang) for found in answers)]
            for (storey, name), *answers in sorted(known, key=lambda row: -row[0][0])
        ],
    )


def _print(
    house: House,
    layout: SensorLayout | None,
    wanted: Sequence[Entry],
    advice: Sequence[Note],
    lang: str,
) -> None:
    from rich.console import Console

    from yure_tools.terminal import plain, print_table

    console = Console()
    console.print(plain(house.name, "bold"))
    if layout:
        print_table(_table(layout, lang), say("walls.coverage_heading", lang), console)
    console.print()
    for line in (*advice, note("walls.paste" if wanted else "walls.no_more_sensors")):
        console.print(plain(line.text(lang)))
    taken = {sensor.name.casefold() for sensor in house.sensors}
    for sensor in wanted:
        names = (f"L{sensor['level']}_{n}" for n in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        lines = [f'name = "{name}"', *(f"{key} = {value}" for key, value in sensor.items())]
        click.echo("\n".join(["", "[[sensor]]", *lines]))
