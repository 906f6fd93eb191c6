"""What docs/api.md promises. A test here may be added, but never changed."""

import importlib
import json
import re
from pathlib import Path

import click
import pytest

import yure
from support.shaking import DAMAGING, measured
from yure_tools import cli, read_record, write_record

ROOT = Path(__file__).parent.parent
HOUSE = ROOT / "config" / "houses" / "two-storey-wood.toml"


@pytest.mark.parametrize("package", ["yure", "yure_tools", "yure_hal", "yure_hub"])
def test_each_package_exports_what_the_manual_lists(package):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.search(rf"^\|[^|]*`{package}`[^|]*\|(.*)\|$", page, re.MULTILINE)[1]
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(re.findall(r"`(\w+)`", listed))
    assert all(callable(getattr(module, name)) for name in module.__all__)


def test_the_functions_give_what_the_commands_print(capsys, tmp_path):
    shaken, path = measured(DAMAGING, "post"), tmp_path / "record.csv"
    write_record(yure.Record(shaken.names, shaken.values.tolist(), 100), path)
    house = yure.load_house(str(HOUSE))
    result = yure.analyze(house, read_record(str(path), house=house), lang="ja")
    summary = tmp_path / "s.msgpack"
    cli.main(["analyze", str(HOUSE), str(path), "--json", "--lang=ja", f"--summary={summary}"])
    assert json.loads(capsys.readouterr().out) == result
    assert yure.read_summary(summary.read_bytes())["verdict"] == result["verdict"] == "yellow"


def test_bad_input_raises_the_public_error():
    with pytest.raises(yure.InputError, match=r"absent\.toml"):
        yure.load_house("absent.toml")
    with pytest.raises(yure.YureError, match="no version"):
        yure.read_summary(b"\x80")


def test_a_summary_of_format_1_opens_whole():
    folder = Path(__file__).with_name("summary-format-1")
    read = yure.read_summary((folder / "summary.msgpack").read_bytes())

    def holds(found, stored):
        if isinstance(stored, dict):
            return all(holds(found[key], value) for key, value in stored.items())
        if isinstance(stored, list):
            return all(holds(*pair) for pair in zip(found, stored, strict=True))
        return found == (pytest.approx(stored, rel=1e-5) if type(stored) is float else stored)

    assert holds(read, json.loads((folder / "values.json").read_text()))
    assert "1/61" in read["reasons"][0]


def commands(group, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def test_every_command_has_an_example_and_there_is_a_version(capsys):
    found = dict(commands(cli._yure))
    assert {"analyze", "replay", "node", "hub serve", "provision"} <= set(found)
    assert [name for name, c in found.items() if f"yure {name}" not in c.help] == []
    assert cli.main(["--version"]) == 0
    assert yure.__version__ in capsys.readouterr().out
