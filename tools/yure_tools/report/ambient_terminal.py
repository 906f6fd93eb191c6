"""The results of `yure ambient`, `yure score` and `yure outlook` in a terminal."""

from collections.abc import Mapping, Sequence

from rich.console import Console

from yure.display.tables import Table
from yure.wording.notes import Note, say
from yure_tools.terminal import plain, print_table


def show(house_name: str, tables: Mapping[str, Table], warnings: Sequence[Note], lang: str) -> None:
    """`tables` are keyed by the code of their heading."""
    console = Console()
    console.print(plain(house_name, "bold"))
    for heading, table in tables.items():
        print_table(table, say(heading, lang), console)
    if warnings:
        console.print()
        console.print(plain(say("survey.notes", lang), "bold"))
        for warning in warnings:
            console.print(plain(f"- {warning.text(lang)}"))
