"""`yure provision`: the files for each card of a house."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from yure.errors import InputError
from yure.model.house import load_house
from yure.parsing.textfile import narrow, read_text
from yure.wording.notes import note, say
from yure_tools import options

if TYPE_CHECKING:
    from yure.model.wifi import Wifi
    from yure.provision.site import Site

# Each option that a second run remembers, and its field of Site.
_REMEMBERED = {
    "hub": "hub_url",
    "token": "token",
    "wifi": "wifi",
    "country": "country",
    "timezone": "timezone",
    "sensor": "sensor",
    "gps": "gps",
    "battery": "battery",
    "one-node": "one_node",
    "ssh-key": "ssh_keys",
    "release-root": "release_root",
}


@click.command()
@click.argument("house_path", metavar="[HOUSE]", type=options.PATH, required=False)
@click.option("--out", metavar="DIR", required=True, type=options.PATH, help="This house's folder.")
@click.option("--storeys", metavar="N", type=int, help="Instead of HOUSE: its page asks the rest.")
@click.option("--name", metavar="TEXT", help="With --storeys; by default the folder's name.")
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
    "--wifi", metavar="NAME", help="The house's network, on 2.4 GHz; or choose it on the page."
)
@click.option(
    "--wifi-password",
    metavar="TEXT",
    envvar="YURE_WIFI_PASSWORD",
    show_envvar=True,
    help="Asked for if left out; '' for an open network.",
)
@click.option("--country", metavar="CODE", help="For the radio; by default JP.")
@click.option("--timezone", metavar="ZONE", help="By default Asia/Tokyo.")
@click.option("--sensor", metavar="CHIP", help="adxl355, as by default, or m-a352 on USB.")
@click.option("--gps", is_flag=True, help="The lead node has a GPS receiver with PPS.")
@click.option("--battery", metavar="BOARD", help="Each node's battery board: x728 or x120x.")
@click.option("--one-node", is_flag=True, help="All sensors are wired to one Pi.")
@click.option("--ssh-key", metavar="F.pub", type=options.PATH, help="Lets this key log in as root.")
@click.option(
    "--release-root", metavar="F.json", type=options.PATH, help="Takes updates signed under it."
)
@click.option(
    "--forget",
    metavar="OPTION",
    multiple=True,
    type=click.Choice(list(_REMEMBERED), case_sensitive=False),
    help="Drops a setting of the last run, such as wifi or hub.",
)
@options.lang_option
@options.json_option
def command(out: Path, kit: Path, lang: str, want_json: bool, **given: Any) -> None:
    """Write what goes on each node's card, and labels with the QR code of the house's page.

    Copy a node's folder onto the boot partition of a new Raspberry Pi OS Lite card. It installs
    itself at the first boot, without the internet. A second run keeps the keys, the codes and
    every setting that it is not given anew.

    Example: yure provision --storeys 2 --out sakura --hub https://hub.example.org --token yure1-...
    """
    from yure.provision.folder import has_house, last_site, write_cards
    from yure.provision.kit import open_kit
    from yure.provision.labels import qr_code
    from yure_tools.terminal import stderr_console

    last = last_site(out)
    told = [say("cards.settings_lost", lang, folder=out)] if has_house(out) and not last else []
    site, kept = _site(last, given, out, lang)
    with stderr_console().status(say("cards.writing", lang)):
        cards = write_cards(site, open_kit(kit), out, lang)
    told += [say("cards.kept", lang, options=", ".join(f"--{o}" for o in kept))] if kept else []
    told += [say("cards.edit_kept", lang, path=path) for path in cards.kept_edits]
    told += [say("cards.edit_replaced", lang, path=path) for path in cards.replaced_edits]
    for line in told:
        click.echo(line, err=True)
    folders = {str(out / node.host): [s.name for s in node.sensors] for node in cards.nodes}
    labels = cards.labels
    if want_json:
        found = {"labels": str(cards.labels_path), "url": labels.url, "code": labels.code}
        own = labels.own_wifi and {
            "name": labels.own_wifi.name,
            "password": labels.own_wifi.password,
        }
        more = {"inspector_code": labels.inspector_code, "own_wifi": own}
        options.print_json({"cards": folders, **found, **more})
        return
    click.echo(say("cards.copy", lang))
    for folder, names in folders.items():
        click.echo(f"  {folder}  ({', '.join(names)})")
    click.echo(say("cards.print", lang, labels=cards.labels_path, url=labels.url))
    if sys.stdout.isatty():
        qr_code(labels.url).terminal(compact=True)


def _site(
    last: "Site | None", given: dict[str, Any], out: Path, lang: str
) -> tuple["Site", list[str]]:
    """And the options whose values it takes from the last run."""
    from yure.link.repository import read_root
    from yure.provision.site import Site

    new = {
        "hub": given["hub"],
        "token": given["token"] and "".join(narrow(given["token"]).split()),
        "wifi": _wifi(last, given["wifi"], given["wifi_password"], lang),
        "country": given["country"] and narrow(given["country"]).upper(),
        "timezone": given["timezone"],
        "sensor": given["sensor"] and narrow(given["sensor"]).strip().lower(),
        "gps": given["gps"] or None,
        "battery": given["battery"] and narrow(given["battery"]).strip().lower(),
        "one-node": given["one_node"] or None,
        "ssh-key": given["ssh_key"] and read_text(given["ssh_key"]),
        "release-root": given["release_root"] and read_root(given["release_root"]),
    }
    house = _house(last, given["house_path"], given["storeys"], given["name"], out)
    fields, kept, usual = {}, [], Site(**house)
    for option, field in _REMEMBERED.items():
        old = getattr(last or usual, field)
        if new[option] is not None:
            fields[field] = new[option]
        elif option not in given["forget"] and old != getattr(usual, field):
            fields[field] = old
            kept.append(option)
    return Site(**house, **fields), kept


def _house(
    last: "Site | None", path: Path | None, storeys: int | None, name: str | None, out: Path
) -> dict[str, Any]:
    from yure.provision.site import sketch

    if path is not None:
        if storeys is not None or name is not None:
            raise InputError(note("commands.house_or_storeys"))
        return {"house": load_house(path)}
    if storeys is not None:
        name = name or (last.house.name if last else out.resolve().name)
        return {"house": sketch(name, storeys), "sketched": True}
    if last is None or name not in (None, last.house.name):
        raise InputError(note("commands.no_storeys"))
    return {"house": last.house, "sketched": last.sketched}


def _wifi(last: "Site | None", name: str | None, password: str | None, lang: str) -> "Wifi | None":
    from yure.model.wifi import Wifi

    old = last.wifi if last else None
    if name is None:
        return Wifi(old.ssid, password) if old and password is not None else None
    ssid = name.encode(errors="surrogateescape")
    if password is None and old and old.ssid == ssid and not sys.stdin.isatty():
        return old
    if password is None and not sys.stdin.isatty():
        raise InputError(note("commands.no_wifi_password"))
    if password is None:
        password = click.prompt(say("cards.wifi_password", lang), hide_input=True, err=True)
    return Wifi(ssid, password)
