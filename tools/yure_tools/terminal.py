"""Results in a terminal."""

from collections.abc import Sequence
from typing import get_args

from rich import box
from rich.console import Console, Group
from rich.panel import Panel
from rich.table import Table as RichTable
from rich.text import Text

from yure.display import result_tables
from yure.display.headline import headline
from yure.display.tables import Cell, Table
from yure.model.result import Result, Verdict
from yure.node.checks.outcome import Check, State
from yure.wording.notes import Note, say

_ROOMY_COLUMNS = 7  # more than this fit 80 characters only with a line for each word
_COLOURS = {"green": "green", "yellow": "yellow", "red": "red", "unknown": "default"}
_SIGNS = {"green": "[ok]", "yellow": "[!]", "red": "[X]", "unknown": "[?]"}


def plain(text: str, style: str = "") -> Text:
    """Text that is neither markup to rich nor a control sequence to the terminal."""
    return Text("".join(c if c.isprintable() or c == "\u3000" else " " for c in text), style)


def signed(level: Verdict, text: str) -> Text:
    """Text in a level's colour, led by a sign that says the same without colour."""
    return plain(f"{_SIGNS[level]} {text}", f"bold {_COLOURS[level]}")


def print_result(result: Result, house_name: str, lang: str, facts: str = "") -> None:
    console = Console()
    console.print(plain(house_name, "bold"))
    if facts:
        console.print(plain(facts, "dim"))
    console.print(_verdict(result, lang, min(console.width, 100)))
    figures = RichTable.grid(padding=(0, 2))
    for label, value, detail in headline(result, lang):
        figures.add_row(plain(label), plain(value, "bold"), plain(detail, "dim"))
    console.print(figures)
    for title, table in (
        ("drift_heading", result_tables.drift_table(result, lang)),
        ("stiffness_heading", result_tables.stiffness_table(result, lang, full=False)),
        ("modes_heading", result_tables.mode_table(result, lang)),
        ("walls", result_tables.wall_table(result, lang)),
    ):
        print_table(table, say(f"report.{title}", lang), console)
    if result.warnings:
        console.print()
        console.print(plain(say("report.warnings", lang), "bold"))
        console.print(_bullets(result.warnings, lang))


def print_table(table: Table, title: str, console: Console | None = None) -> None:
    if not table.rows:
        return
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        words = column.title.split() if len(table.columns) > _ROOMY_COLUMNS else [column.title]
        header = Text("\n").join(plain(line) for line in (*words, column.unit) if line)
        # Folded, never cut: a shortened number would be a wrong one.
        drawn.add_column(header, justify="left" if column.is_text else "right", overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(_cell, row))
    console = console or Console()
    console.print()
    console.print(plain(title, "bold"))
    console.print(drawn)
    for footnote in table.footnotes:
        console.print(plain(footnote, "dim"))


def print_checks(checks: Sequence[Check], lang: str) -> None:
    grid = RichTable.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    grid.add_column(overflow="fold")
    for check in checks:
        finding = plain(check.finding.text(lang))
        if check.remedy:
            finding += Text("\n") + plain(f"-> {check.remedy.text(lang)}", "bold")
        state = signed(check.sign, say(f"checks.state_{check.state}", lang))
        grid.add_row(state, plain(check.title(lang)), finding)
    counts = {state: sum(check.state == state for check in checks) for state in get_args(State)}
    Console().print(Group(grid, "", plain(say("checks.tally", lang, **counts), "bold")))


def stderr_console() -> Console:
    return Console(stderr=True)


def _cell(cell: Cell) -> Text:
    return plain(cell) if isinstance(cell, str) else signed(cell.level, cell.text)


def _verdict(result: Result, lang: str, width: int) -> Panel:
    level = result.verdict
    name = say(f"report.level_{level}", lang).upper()
    body = Group(
        signed(level, f"{name}: {say(f'verdict.{level}', lang)}"),
        plain(say(f"verdict.advice_{level}", lang), "bold"),
        _bullets(result.reasons, lang),
        plain(say("verdict.screening", lang), "dim"),
    )
    return Panel(body, border_style=_COLOURS[level], width=width)


def _bullets(notes: tuple[Note, ...], lang: str) -> RichTable:
    grid = RichTable.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for note in notes:
        grid.add_row("-", plain(note.text(lang)))
    return grid
