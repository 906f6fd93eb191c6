from pathlib import Path

import click

from yure.node.checks.outcome import Check, found, worst
from yure.node.config import NodeSettings, load_node
from yure.wording.notes import say
from yure_tools.options import PATH, json_option, lang_option, print_json
from yure_tools.running_node import INSTALLED_CONFIG, NotRunningError, ask
from yure_tools.terminal import print_checks, stderr_console


@click.command()
@click.option(
    "--config",
    "config_path",
    type=PATH,
    default=INSTALLED_CONFIG,
    help="The node's node.toml.",
    show_default=True,
)
@json_option
@lang_option
def command(config_path: Path, want_json: bool, lang: str) -> int:
    """Check an installed node, and the other floors if it is the lead.

    These are the checks of the node's page: each sensor's signal, self-test, noise, level, floor
    and direction; the clock, the peers, the board and the hub. Exits 1 if one fails.

    Example: sudo yure doctor
    """
    settings = load_node(config_path)
    with stderr_console().status(say("page.checking", lang)):
        checks = _checks(settings)
    state = worst(checks)
    if want_json:
        print_json({"state": state, "checks": checks}, lang)
    else:
        print_checks(checks, lang)
    return 1 if state == "fail" else 0


def _checks(settings: NodeSettings) -> list[Check]:
    try:
        return ask(settings, "checks", list[Check])
    except NotRunningError as error:
        return [found("fail", "service_down", settings.name, cause=str(error))]
