import logging
from pathlib import Path

import click

from yure_tools import options


@click.command()
@options.house_argument
@options.records_argument
@click.option(
    "--state",
    metavar="DIR",
    required=True,
    type=options.PATH,
    help="The node's state folder; it is made if need be.",
)
@click.option("--hub", metavar="URL", help="Send the summaries to this hub.")
@click.option(
    "--token", envvar="YURE_TOKEN", help="Enrolment token, needed the first time with --hub."
)
@options.record_options
@options.lang_option
@options.json_option
def command(
    house_path: Path,
    record_paths: tuple[Path, ...],
    state: Path,
    hub: str | None,
    token: str | None,
    reading: options.Reading,
    lang: str,
    want_json: bool,
) -> None:
    """Play a record into emulated chips, and run the real node on them.

    Example: yure replay house.toml record.csv --state /tmp/node
    """
    from rich.console import Console
    from rich.progress import Progress

    from yure.formats import read_event
    from yure.model.house import load_house
    from yure.node.replay import replay
    from yure.wording.notes import say
    from yure_tools.terminal import print_result

    house = load_house(house_path)
    record = read_event(record_paths, house, **reading)
    logging.disable()  # what the node would log, the results and errors say
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Replaying", total=record.duration_s)
        reports = replay(house, record, state, hub, token, lambda s: bar.update(task, completed=s))
    if want_json:
        options.print_json([report.result for report in reports], lang)
        return
    for report in reports:
        print_result(report.result, house.name, lang)
    code = "node.replayed" if reports else "node.no_event"
    click.echo(say(code, lang, count=len(reports), outbox=state / "outbox"))
