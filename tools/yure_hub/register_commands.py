"""The `yure hub` commands for the register."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from yure.errors import InputError
from yure.parsing.textfile import read_bytes
from yure.wording.notes import default_language, note, say
from yure_hub.options import database, db_option, json_option, log_action

if TYPE_CHECKING:
    from yure_hub.store.importing import ImportResult

_HOUSE_ID = click.IntRange(1, 2**53)


@click.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--dry-run", is_flag=True, help="Tell what would change, and change nothing.")
@click.option("--skip-bad", is_flag=True, help="Take the good rows of a file that has bad ones.")
@db_option
@json_option
def import_(file: Path, dry_run: bool, skip_bad: bool, location: str, want_json: bool) -> int:
    """Adds and changes houses from a CSV or xlsx file.

    Its key is the column 顧客番号 or customer_number. Exits with 2 if a row is bad; then nothing is
    changed, unless --skip-bad is given.

    Example: yure hub import customers.xlsx --dry-run
    """
    from yure_hub.spreadsheets.cells import MAX_FILE_BYTES
    from yure_hub.spreadsheets.register_file import read_register

    data, lang = read_bytes(file, MAX_FILE_BYTES), default_language()
    with database(location) as db:
        from yure_hub.store.importing import import_register

        entries = read_register(data, str(file))
        result = import_register(db, entries, None, time.time(), dry_run=dry_run, skip_bad=skip_bad)
        if result.written:
            log_action(db, "import_file", result.for_log())
    for place, problem in result.problems:
        row = say("office.row", lang, row=str(place))
        click.echo(f"{file}, {row}: {problem.text(lang)}", err=True)
    click.echo(json.dumps(result.as_json(lang)) if want_json else _in_words(result, lang))
    return 2 if result.problems else 0


def _in_words(result: "ImportResult", lang: str) -> str:
    counts = {"added": result.added, "changed": len(result.changes), "same": result.unchanged}
    lines = [say("office.import_counts", lang, **counts)]
    if result.unused:
        lines.append(say("office.import_unused", lang, headings=", ".join(result.unused)))
    if not result.written:
        lines.append(say("office.import_not_written", lang))
    return "\n".join(lines)


@click.command()
@click.option("--count", type=click.IntRange(1, 1_000_000), default=1, help="One for each house.")
@click.option("--house", type=_HOUSE_ID, metavar="ID", help="For a known house's new node.")
@click.option("--customer", metavar="NUMBER", help="The same, by its customer number.")
@click.option(
    "--uninstalled",
    is_flag=True,
    help="For each house of the register that has neither a node nor a token; prints CSV.",
)
@db_option
@json_option
def token(
    count: int,
    house: int | None,
    customer: str | None,
    uninstalled: bool,
    location: str,
    want_json: bool,
) -> None:
    """Prints a token with which one node can enrol, within a year.

    Example: yure hub token --customer 000123
    """
    if bool(house) + (customer is not None) + uninstalled > 1:
        raise InputError(note("office.one_of", names="--house, --customer, --uninstalled"))
    with database(location) as db:
        from yure_hub.store import audit, identity, register, register_list
        from yure_hub.web.export import tokens_csv

        if uninstalled:
            with db.read() as connection:
                numbers = register_list.without_token(connection, None, time.time())
            tokens = identity.tokens_for(db, list(numbers), time.time())
            log_action(db, "issue_missing_tokens", audit.houses_in_words(list(numbers)))
            by_number = json.dumps(dict(zip(numbers.values(), tokens, strict=True))) + "\n"
            click.echo(by_number if want_json else tokens_csv(numbers, tokens), nl=False)
            return
        house = house if customer is None else register.house_numbered(db, customer)
        tokens = identity.issue_tokens(db, count, house, time.time())
        log_action(db, "issue_token", f"count={count} house={house or 'new'}")
    click.echo(json.dumps(tokens) if want_json else "\n".join(tokens))


@click.command()
@click.option("--house", type=_HOUSE_ID, metavar="ID", help="The house's id.")
@click.option("--customer", metavar="NUMBER", help="Or its customer number.")
@db_option
def delete(house: int | None, customer: str | None, location: str) -> None:
    """Deletes a house with its contacts, results, inspections, photos and nodes, for good.

    Example: yure hub delete --customer 000123
    """
    if (house is None) == (customer is None):
        raise InputError(note("office.one_of", names="--house, --customer"))
    with database(location) as db:
        from yure_hub import erasure
        from yure_hub.store import register

        house = house or register.house_numbered(db, customer or "")
        erasure.delete_house(db, house, time.time())
        log_action(db, "delete_house", f"/houses/{house}")
    click.echo(say("office.deleted", default_language()), err=True)
