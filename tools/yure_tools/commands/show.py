from pathlib import Path

import click

from yure.api import read_summary
from yure.display.figures import local_time
from yure.errors import InputError
from yure.model.summary import MAX_BYTES, Summary, signed_parts, unpack
from yure.wording.notes import at, note, say
from yure_tools.options import PATH, json_option, lang_option, print_json


@click.command()
@click.argument("path", metavar="F.msgpack", type=PATH)
@json_option
@lang_option
def command(path: Path, want_json: bool, lang: str) -> None:
    """Print the summary of an earthquake.

    The JSON is the result, as `yure analyze` prints it, with the summary's own fields beside it.

    Example: yure show summary.msgpack
    """
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(note("commands.large_summary", path=path, most=MAX_BYTES))
    try:
        summary = unpack(data)
    except InputError as error:
        raise InputError(at(path, error)) from None
    if want_json:
        print_json(read_summary(data, lang=lang))
        return
    from yure_tools.terminal import print_result

    signed = signed_parts(data) is not None
    print_result(summary.result, summary.house, lang, _facts(summary, signed, lang))


def _facts(summary: Summary, signed: bool, lang: str) -> str:
    facts = [say("report.record_length", lang, seconds=summary.duration_s)]
    if summary.start_utc_s is not None:
        facts.insert(0, local_time(summary.start_utc_s))
    if summary.node:
        identity = {"node": summary.node, "number": summary.number, "revision": summary.revision}
        facts.append(say("report.summary_source", lang, **identity))
        facts.append(say("report.summary_clock", lang, source=summary.clock.source))
    facts.append(say("report.summary_signed" if signed else "report.summary_unsigned", lang))
    return " · ".join(facts)
