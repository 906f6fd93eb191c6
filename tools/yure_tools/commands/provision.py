"""`yure provision`: the files for each card of a house."""

import sys
from pathlib import Path

import click

from yure.errors import InputError
from yure.model.house import load_house
from yure.parsing.textfile import narrow, read_text
from yure.wording.notes import say
from yure_tools import options


@click.command()
@options.house_argument
@click.option("--out", metavar="DIR", required=True, type=options.PATH, help="This house's folder.")
@click.option(
    "--kit",
    metavar="DIR",
    default="build/kit",
    show_default=True,
    type=options.PATH,
    help="What 'make kit' made.",
)
@click.option("--hub", metavar="URL", help="Where the lead node sends its results.")
@click.option(
    "--token", metavar="TOKEN", envvar="YURE_TOKEN", show_envvar=True, help="From 'yure hub token'."
)
@click.option(
    "--wifi", metavar="NAME", help="The house's network, on 2.4 GHz; leave it out for cables."
)
@click.option(
    "--wifi-password",
    metavar="TEXT",
    envvar="YURE_WIFI_PASSWORD",
    show_envvar=True,
    help="Asked for if left out; '' for an open network.",
)
@click.option("--country", metavar="CODE", default="JP", show_default=True, help="For the radio.")
@click.option("--timezone", metavar="ZONE", default="Asia/Tokyo", show_default=True)
@click.option("--gps", is_flag=True, help="The lead node has a GPS receiver with PPS.")
@click.option("--battery", metavar="BOARD", help="Each node's battery board: x728 or x120x.")
@click.option("--one-node", is_flag=True, help="All sensors are wired to one Pi.")
@click.option("--ssh-key", metavar="F.pub", type=options.PATH, help="Lets this key log in as root.")
@click.option(
    "--release-root", metavar="F.json", type=options.PATH, help="Takes updates signed under it."
)
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    out: Path,
    kit: Path,
    hub: str | None,
    token: str | None,
    wifi: str | None,
    wifi_password: str | None,
    country: str,
    timezone: str,
    gps: bool,
    battery: str | None,
    one_node: bool,
    ssh_key: Path | None,
    release_root: Path | None,
    lang: str,
    want_json: bool,
) -> None:
    """Write what goes on each node's card, and labels with the QR code of the house's page.

    Copy a node's folder onto the boot partition of a new Raspberry Pi OS Lite card. It installs
    itself at the first boot, without the internet. A second run keeps the keys and the code.

    Example: yure provision house.toml --out sakura --wifi Home --hub https://hub.example.org
    --token yure1-...
    """
    from yure.link.repository import read_root
    from yure.node.network.wifi import Wifi
    from yure_tools.provision.cards import qr_code, write_cards
    from yure_tools.provision.kit import open_kit
    from yure_tools.provision.site import Site
    from yure_tools.terminal import stderr_console

    site = Site(
        load_house(house_path),
        hub,
        token and "".join(narrow(token).split()),
        None
        if wifi is None
        else Wifi(wifi.encode(errors="surrogateescape"), _password(wifi_password, lang)),
        narrow(country).upper(),
        timezone,
        gps,
        one_node,
        read_text(ssh_key) if ssh_key else None,
        battery and narrow(battery).strip().lower(),
        read_root(release_root) if release_root else None,
    )
    with stderr_console().status(say("files.writing_cards", lang)):
        cards = write_cards(site, open_kit(kit), out, lang)
    folders = {str(out / node.host): [s.name for s in node.sensors] for node in cards.nodes}
    if want_json:
        found = {"labels": str(cards.labels), "url": cards.url, "code": cards.code}
        own = {"name": cards.own_wifi.name, "password": cards.own_wifi.password}
        options.print_json({"cards": folders, **found, "own_wifi": own})
        return
    click.echo(say("files.copy_cards", lang))
    for folder, names in folders.items():
        click.echo(f"  {folder}  ({', '.join(names)})")
    click.echo(say("files.print_labels", lang, labels=cards.labels, url=cards.url))
    if sys.stdout.isatty():
        qr_code(cards.url).terminal(compact=True)


def _password(given: str | None, lang: str) -> str:
    if given is not None:
        return given
    if not sys.stdin.isatty():
        raise InputError("--wifi needs --wifi-password; give '' for an open network")
    return str(click.prompt(say("files.wifi_password", lang), hide_input=True, err=True))
