"""`yure convert`: any format to record CSV or miniSEED."""

from pathlib import Path

import click

from yure.errors import InputError
from yure.formats import read_record, write_record
from yure.model.house import load_house
from yure.wording.notes import note
from yure_tools import options

_ENDINGS = (".csv", ".csv.gz", ".mseed", ".miniseed", ".ms")


@click.command(cls=options.WritingCommand)
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--out", metavar="F", required=True, type=options.OUTPUT, help="F.csv, F.csv.gz or F.mseed."
)
@click.option(
    "--house",
    "house_path",
    metavar="HOUSE",
    type=options.PATH,
    help="Keep this house's channels, named as its sensors name them.",
)
@options.record_options
@options.json_option
def command(
    paths: tuple[Path, ...],
    out: Path,
    house_path: Path | None,
    reading: options.Reading,
    want_json: bool,
) -> None:
    """Join files of any format into one record CSV or miniSEED file, in SI units.

    Example: yure convert quake.NS quake.EW quake.UD --out record.csv
    """
    if not out.name.lower().endswith(_ENDINGS):
        raise InputError(note("commands.bad_ending", out=out))
    record = read_record(paths, house=load_house(house_path) if house_path else None, **reading)
    write_record(record, out)
    if want_json:
        facts = ("rate_hz", "duration_s", "start_utc_s")
        options.print_json({"channels": record.names} | {f: getattr(record, f) for f in facts})
        return
    line = note(
        "commands.converted",
        out=out,
        duration_s=record.duration_s,
        rate_hz=record.rate_hz,
        names=" ".join(record.names),
    )
    click.echo("".join(filter(str.isprintable, line.text(reading["lang"]))))
