"""`yure release`: keys and signatures, for whoever answers for the software on the nodes."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from yure.wording.notes import say
from yure_tools import options

if TYPE_CHECKING:
    from yure_tools.release.publisher import ReleasePublisher

_repository = click.argument("repository", type=options.PATH)
_key = click.option("--key", metavar="F.pem", required=True, type=options.PATH, help="release.pem")
_keys = click.option(
    "--keys", metavar="DIR", required=True, type=options.PATH, help="Where the new keys go."
)


@click.group()
def command() -> None:
    """Sign releases, which a hub can then offer to its nodes.

    Run it on a computer of your own. No key ever goes to the hub.

    Example: yure release init releases --keys /media/stick/keys
    """


@command.command()
@_repository
@_keys
@options.lang_option
@options.json_option
def init(repository: Path, keys: Path, lang: str, want_json: bool) -> None:
    """Make a repository, a release key and three root keys.

    Example: yure release init releases --keys /media/stick/keys
    """
    (publisher := _publisher(repository)).create(keys)
    _show(publisher, lang, want_json, say("updates.keys_made", lang, folder=keys))


@command.command()
@_repository
@click.argument("kit", type=options.PATH)
@_key
@options.lang_option
@options.json_option
def sign(repository: Path, kit: Path, key: Path, lang: str, want_json: bool) -> None:
    """Add a kit from 'make kit' to the repository.

    Example: yure release sign releases build/kit --key /media/stick/keys/release.pem
    """
    release = (publisher := _publisher(repository)).sign(kit, key)
    _show(publisher, lang, want_json, say("updates.signed", lang, name=release.name))


@command.command()
@_repository
@_key
@click.option("--withdraw", metavar="NAME", multiple=True, help="Take this release out.")
@options.lang_option
@options.json_option
def renew(
    repository: Path, key: Path, withdraw: tuple[str, ...], lang: str, want_json: bool
) -> None:
    """Sign the releases for another 180 days.

    Example: yure release renew releases --key /media/stick/keys/release.pem
    """
    (publisher := _publisher(repository)).renew(key, withdraw)
    _show(publisher, lang, want_json)


@command.command()
@_repository
@click.option("--root-key", metavar="F.pem", multiple=True, type=options.PATH, help="Give two.")
@_keys
@click.option("--root-too", is_flag=True, help="Replace the root keys as well.")
@options.lang_option
@options.json_option
def rotate(
    repository: Path,
    root_key: tuple[Path, ...],
    keys: Path,
    root_too: bool,
    lang: str,
    want_json: bool,
) -> None:
    """Replace the release key, and sign the root for another two years.

    Example: yure release rotate releases --root-key root-1.pem --root-key root-3.pem --keys new
    """
    (publisher := _publisher(repository)).rotate(root_key, keys, root_too)
    _show(publisher, lang, want_json, say("updates.keys_made", lang, folder=keys))


def _publisher(repository: Path) -> "ReleasePublisher":
    from yure_tools.release.publisher import ReleasePublisher

    return ReleasePublisher(repository)


def _show(publisher: "ReleasePublisher", lang: str, want_json: bool, *news: str) -> None:
    facts = publisher.describe()
    if want_json:
        options.print_json(facts)
        return
    listed = (f"  {release['name']}  {release['platform']}" for release in facts["releases"])
    click.echo("\n".join([*news, say("updates.repository", lang, **facts), *listed]))
