"""The `yure hub` commands. They import the server only when they run, to keep `yure` quick."""

import json
import secrets
import sys
import time
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from yure.errors import InputError
from yure.wording.notes import default_language, note, say
from yure_hub.notices.commands import notify
from yure_hub.options import database, db_option, json_option, log_action
from yure_hub.register_commands import delete, import_, token
from yure_hub.releases.commands import release

if TYPE_CHECKING:
    from yure_hub.pull import PullResult
    from yure_hub.store.database import Database
    from yure_hub.store.staff import Role, User


@click.group()
def hub() -> None:
    """The central server: a city's houses, worst first.

    Example: yure hub serve
    """


for command in (release, import_, token, delete, notify):
    hub.add_command(command)


@hub.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any."
)
@db_option
@click.option("--workers", type=click.IntRange(1, 256), default=1, help="Processes; one a core.")
def serve(host: str, port: int, location: str, workers: int) -> None:
    """Runs the hub, and prints its address.

    Example: yure hub serve --db postgresql:///yure --workers 4
    """
    with database(location) as db:
        from yure_hub import server
        from yure_hub.store.staff import list_users

        has_users = bool(list_users(db))

    def ready(url: str) -> None:
        click.echo(url)
        if not has_users:
            click.echo(say("hub_commands.no_users", default_language()), err=True)

    server.serve(location, host, port, workers, ready)


@hub.command()
@click.argument("name", required=False)
@click.option(
    "--role", type=click.Choice(["viewer", "inspector", "admin"]), help="A new user is a viewer."
)
@click.option(
    "--organisation", metavar="NAME", help='Limits the user to its houses; "" lifts that.'
)
@click.option("--generate", is_flag=True, help="Make up the password, and print it.")
@click.option("--remove", is_flag=True, help="Delete the user.")
@db_option
@json_option
def user(
    name: str | None,
    role: "Role | None",
    organisation: str | None,
    generate: bool,
    remove: bool,
    location: str,
    want_json: bool,
) -> None:
    """Adds a login or sets its password; without NAME, lists them.

    The password is asked for, or read from standard input. Setting it ends the user's sessions
    and API keys.

    Example: yure hub user office --role admin
    """
    if name is None and (role or organisation or generate or remove):
        raise click.UsageError(say("hub_commands.name_user", default_language()))
    with database(location) as db:
        from yure_hub.store import staff

        if name is not None and not remove:
            password = secrets.token_urlsafe(15) if generate else _ask_password()
            made = _listed(db, [staff.put_user(db, name, role, password, organisation)])[0]
            log_action(db, "set_user", " ".join(made.values()))
            made |= {"password": password} if generate else {}
            click.echo(json.dumps(made) if want_json else "\t".join(made.values()))
            return
        if name is not None:
            staff.remove_user(db, name)
            log_action(db, "remove_user", name)
        users = _listed(db, staff.list_users(db))
    for line in [json.dumps(users)] if want_json else ["\t".join(u.values()) for u in users]:
        click.echo(line)


def _listed(db: "Database", users: "list[User]") -> list[dict[str, str]]:
    from yure_hub.store import organisations

    with db.read() as connection:
        names = organisations.names(connection)
    return [
        {"name": name, "role": role} | ({"organisation": names[own]} if own else {})
        for name, role, own in users
    ]


@hub.command()
@click.argument("user_name", metavar="USER")
@db_option
def key(user_name: str, location: str) -> None:
    """Prints a new API key, to send as "Authorization: Bearer KEY".

    Example: yure hub key office
    """
    with database(location) as db:
        from yure_hub.store.staff import open_session

        click.echo(open_session(db, user_name, expires_s=None))
        log_action(db, "issue_key", user_name)


@hub.command()
@click.argument("node_or_token")
@db_option
def revoke(node_or_token: str, location: str) -> None:
    """Shuts a node out for good, or cancels an unused token.

    Example: yure hub revoke 3f9c0a51d27be648
    """
    with database(location) as db:
        from yure_hub.store import identity

        identity.revoke(db, node_or_token, time.time())
        log_action(db, "revoke_node", node_or_token if len(node_or_token) <= 16 else "a token")
    click.echo(say("hub_commands.revoked", default_language()), err=True)


@hub.command()
@click.argument("url")
@db_option
def webhook(url: str, location: str) -> None:
    """Posts red, silent and yellow houses to URL, and prints the signing secret. "off" stops it.

    Example: yure hub webhook https://dispatch.example.org/yure
    """
    with database(location) as db:
        from yure_hub.store.alerts import set_webhook
        from yure_hub.webhook import check_url

        if url == "off":
            set_webhook(db, None, None)
        else:
            secret = secrets.token_urlsafe(32)
            set_webhook(db, check_url(url, "https://dispatch.example.org/yure"), secret)
            click.echo(secret)
        log_action(db, "set_webhook", "off" if url == "off" else "on")


@hub.command("map")
@click.argument("source", metavar="FILE|ADDRESS|off")
@click.option("--attribution", default="", metavar="TEXT", help="The credit in the map's corner.")
@db_option
def map_(source: str, attribution: str, location: str) -> None:
    """Puts streets under the map, from a PMTiles file or a tile address. "off" takes them away.

    Example: yure hub map city.pmtiles --attribution "© OpenStreetMap contributors"
    """
    with database(location) as db:
        from yure_hub import streets

        streets.choose(db, None if source == "off" else source, attribution)
        log_action(db, "set_map", attribution or "off")


@hub.command()
@click.argument("addresses", metavar="[NODE_URL]...", nargs=-1)
@click.option(
    "--every", type=click.IntRange(1, 86400), metavar="SECONDS", help="Repeat until stopped."
)
@db_option
@json_option
def pull(addresses: tuple[str, ...], every: int | None, location: str, want_json: bool) -> int:
    """Fetches from nodes: those named, or else all that were pulled before.

    A new node is enrolled if its token is from this hub. Exits with 1 if a node could not be
    reached, or a summary is missing.

    Example: yure hub pull http://sakura-l0.local:8470
    """
    with database(location) as db:
        from yure_hub.store.database import UNAVAILABLE, cause
        from yure_hub.webhook import check_url

        named = [check_url(address, "http://sakura-l0.local:8470") for address in addresses]
        while every is not None:
            next_s = time.monotonic() + every
            try:
                _pull_round(db, named, want_json)
            except UNAVAILABLE as error:
                click.echo(
                    say("hub_commands.unavailable", default_language(), cause=cause(error)),
                    err=True,
                )
            time.sleep(max(next_s - time.monotonic(), 0))
        return 0 if _pull_round(db, named, want_json) else 1


def _pull_round(db: "Database", named: list[str], want_json: bool) -> bool:
    from rich.console import Console
    from rich.progress import track

    from yure_hub import pull

    addresses = list(dict.fromkeys(named)) or pull.known_addresses(db)
    if not addresses:
        raise InputError(note("hub_commands.nothing_pulled"))
    console, lang = Console(stderr=True), default_language()
    pulled = pull.pull(db, addresses, lang="en" if want_json else lang)
    doing = say("hub_commands.pulling", lang)
    bar = track(pulled, doing, len(addresses), console=console, disable=not console.is_terminal)
    visits = sorted(bar, key=lambda visit: visit.address)
    lines = [json.dumps([asdict(v) for v in visits])] if want_json else map(_describe, visits)
    click.echo("\n".join(lines))
    return not any(visit.error or visit.missing for visit in visits)


def _describe(visit: "PullResult") -> str:
    parts = [note("hub_commands.pulled", count=visit.stored)]
    parts += [note("hub_commands.pull_refused", reason=reason) for reason in visit.refused]
    parts += [note("hub_commands.pull_missing", numbers=visit.missing)] if visit.missing else []
    parts += [note("hub_commands.pull_failed", cause=visit.error)] if visit.error else []
    return f"{visit.address}: {'; '.join(part.text(default_language()) for part in parts)}"


def _ask_password() -> str:
    if sys.stdin.isatty():
        prompt = say("hub_commands.password", default_language())
        return str(click.prompt(prompt, hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline(2000).lstrip("\ufeff").rstrip("\r\n")
