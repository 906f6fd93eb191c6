"""`yure hub release`. Like the hub's other commands, these import the store only when they run."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from yure.wording.notes import default_language, note, say
from yure_hub.options import database, db_option, json_option
from yure_hub.text import plain

if TYPE_CHECKING:
    from yure_hub.store.database import Database


@click.group()
def release() -> None:
    """Offers signed releases to the nodes.

    Example: yure hub release add releases
    """


@release.command()
@click.argument("repository", type=click.Path(path_type=Path))
@db_option
@json_option
def add(repository: Path, location: str, want_json: bool) -> None:
    """Takes in the folder that 'yure release' writes, anew after each change to it.

    Example: yure hub release add releases
    """
    with database(location) as db:
        from yure_hub.releases import shelf

        shelf.stock(db, repository)
        _show(db, want_json)


@release.command()
@click.argument("name")
@click.option("--percent", type=float, required=True, help="The share of houses to offer it to.")
@db_option
@json_option
def start(name: str, percent: float, location: str, want_json: bool) -> None:
    """Starts, widens or resumes a rollout.

    Example: yure hub release start 0.2.0-5f3a9c1e --percent 10
    """
    with database(location) as db:
        from yure_hub.releases import rollout

        rollout.roll_out(db, name, percent, time.time())
        _show(db, want_json)


@release.command()
@click.argument("name")
@db_option
@json_option
def stop(name: str, location: str, want_json: bool) -> None:
    """Stops a rollout. Houses that have the release keep it.

    Example: yure hub release stop 0.2.0-5f3a9c1e
    """
    with database(location) as db:
        from yure_hub.releases import rollout

        rollout.stop(db, name)
        _show(db, want_json)


@release.command("list")
@db_option
@json_option
def list_releases(location: str, want_json: bool) -> None:
    """Shows how far each release is, and where it has failed.

    Example: yure hub release list
    """
    with database(location) as db:
        _show(db, want_json)


def _show(db: "Database", want_json: bool) -> None:
    from yure_hub.releases import rollout

    found = rollout.overview(db, time.time())
    if want_json:
        click.echo(json.dumps(found))
        return
    lang = default_language()
    if not found:
        click.echo(say("hub_commands.no_releases", lang))
    for each in found:
        how = say(f"updates.rollout_{each['rollout']}", lang, percent=each["percent"])
        click.echo(f"{each['name']} ({each['platform']}): {how}")
        if counts := {f"updates.houses_{state}": n for state, n in each["houses"].items() if n}:
            click.echo("  " + ", ".join(f"{say(code, lang)} {n}" for code, n in counts.items()))
        for house in each["troubles"]:
            cause = note(f"updates.{house['fault'] or house['state']}")
            told = {"id": house["house_id"], "cause": cause, "detail": house["detail"]}
            click.echo(plain("  " + say("hub_commands.release_trouble", lang, **told)).rstrip())
