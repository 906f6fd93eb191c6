from pathlib import Path

import click

from yure_tools import options


@click.command()
@click.option(
    "--state",
    metavar="DIR",
    default="/var/lib/yure",
    show_default=True,
    type=options.PATH,
    help="The lead node's state folder.",
)
@options.lang_option
@options.json_option
def command(state: Path, lang: str, want_json: bool) -> None:
    """Print the status of the house, as it stood at the node's last sample.

    Example: yure status --state /tmp/node
    """
    from yure.display.figures import local_time
    from yure.node.status.report import read_status
    from yure.wording.notes import say

    report = read_status(state)
    if want_json:
        options.print_json(report, lang)
        return
    lines = [say("status.headline", lang, name=say(f"status.name_{report.status}", lang))]
    if report.status != "quiet":
        lines.append(say(f"verdict.advice_{'red' if report.must_leave else report.status}", lang))
    lines += [f"- {reason.text(lang)}" for reason in report.reasons]
    for gap in report.unwatched[:3]:
        end = local_time(gap.end_utc_s) if gap.end_utc_s else ""
        lines.append(f"{local_time(gap.start_utc_s)} – {end}: {gap.reasons[0].text(lang)}")
    for line in lines:  # an inspector's name must not steer the terminal
        click.echo("".join(c if c.isprintable() else " " for c in line))
