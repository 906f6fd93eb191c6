"""`yure hub notify`."""

import json

import click

from yure.errors import InputError
from yure.wording.notes import LANGUAGES, note
from yure_hub.options import database, db_option, json_option, log_action


@click.command()
@click.argument("kind", required=False, type=click.Choice(["mail", "sms", "line", "staff"]))
@click.argument("url", required=False)
@click.option("--organisation", default="", metavar="NAME", help="A digest of its houses only.")
@click.option("--language", type=click.Choice(LANGUAGES), default="ja", help="Of a digest.")
@click.option("--remove", type=click.IntRange(1, 2**53), metavar="ID", help="Stop using a channel.")
@db_option
@json_option
def notify(
    kind: str | None,
    url: str | None,
    organisation: str,
    language: str,
    remove: int | None,
    location: str,
    want_json: bool,
) -> None:
    """Sets how families and staff are told, and lists the channels.

    URL is an Apprise address. For mail, sms and line it names no receiver, since the hub adds each
    family's. For staff it names who gets the digest.

    Example: yure hub notify mail 'mailtos://USER:PASSWORD@smtp.example.org?from=hub@example.org'
    """
    if (kind and not url) or (organisation and kind != "staff"):
        raise InputError(note("notices.usage"))
    with database(location) as db:
        from yure_hub.notices import channels

        if remove:
            channels.remove(db, remove)
            log_action(db, "remove_channel", str(remove))
        if kind and url:
            channels.add(db, kind, url, organisation, language)
            log_action(db, "set_channel", f"{kind} {organisation}")
        rows = channels.listed(db)
    for line in (
        [json.dumps(rows)] if want_json else ["\t".join(map(str, r.values())) for r in rows]
    ):
        click.echo(line)
