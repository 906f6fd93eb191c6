"""What docs/api.md promises. A test here may be added, but never changed."""

import importlib
import json
import re
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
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


def test_the_curves_are_the_same_in_files_and_in_arrays(capsys, tmp_path):
    path, folder = tmp_path / "record.csv", tmp_path / "curves"
    write_record(measured(DAMAGING, "post"), path)
    flags = ["--drift=plain", "--weights=transfer2", f"--curves={folder}", "--json"]
    assert cli.main(["analyze", str(HOUSE), str(path), *flags]) == 0
    result = yure.analyze(HOUSE, path, drift="plain", weights="transfer2", curves=True)
    curves = result.pop("curves")
    assert json.loads(capsys.readouterr().out) == result
    assert {file.stem for file in folder.iterdir()} == set(curves) >= {"storey2_y_spectrum"}
    for name, columns in curves.items():
        table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
        assert table.dtype.names == tuple(columns)
        for key, values in columns.items():
            np.testing.assert_allclose(table[key], values, rtol=1e-8)


def test_a_frame_and_a_stream_give_what_their_files_do(tmp_path):
    import obspy
    import pandas

    shaken = measured(DAMAGING, "post")
    for name, read in (("record.csv", pandas.read_csv), ("record.mseed", obspy.read)):
        write_record(yure.Record(shaken.names, shaken.values, 100, 1.8e9), tmp_path / name)
        given = (tmp_path / name, read(str(tmp_path / name)))
        filed, held = (yure.analyze(HOUSE, record)["storeys"][0]["x"] for record in given)
        assert held["peak_drift_ratio"] == pytest.approx(filed["peak_drift_ratio"], rel=1e-4)
        assert yure.intensity(given[1])["pga_m_s2"] == pytest.approx(DAMAGING, rel=0.02)


STILL = yure.Record(["L0_x", "L1_x", "L2_x"], np.zeros((3, 2000)), 100)
SCORED = HOUSE.with_name("two-storey-scored.toml")
CALLS = [
    (yure.load_house, {"path": HOUSE}),
    (yure.read_summary, {"data": b"", "lang": "en"}),
    (yure.analyze, {"house": HOUSE, "record": STILL, "weights": "noise", "drift": "plain"}),
    (yure.analyze, {"house": HOUSE, "record": STILL, "wall_forces": "equilibrium", "lang": "en"}),
    (yure.ambient, {"house": HOUSE, "record": STILL, "kind": "decay", "spectrum": "welch"}),
    (yure.ambient, {"house": HOUSE, "record": STILL, "shaker": "L0_x", "order": None}),
    (yure.intensity, {"record": STILL, "sensor": "L0", "lang": "en"}),
    (yure.score, {"house": SCORED, "motion": STILL, "lang": "en"}),
]


@pytest.mark.parametrize(("call", "good"), CALLS)
def test_any_wrong_argument_raises_the_public_error(call, good):
    for name in good:
        for wrong in (3.5, "absent", "a\0b", [1], {"a": 1}, np.ones((2, 2)), object()):
            with pytest.raises(yure.InputError):
                call(**good | {name: wrong})


@pytest.mark.parametrize(
    "arguments",
    [
        (["a"], [[1, 2]], 0),
        (["a"], [[1, 2]], "100"),
        (["a"], [[1, 2]], None),
        (["a"], [[1, 2]], 100, "today"),
        (["a"], [1, 2], 100),
        (["a", "b"], [[1, 2], [1]], 100),
        (["a"], [["one"]], 100),
        ([1], [[1, 2]], 100),
        (None, [[1, 2]], 100),
    ],
)
def test_a_bad_record_is_an_input_error_and_still_a_value_error(arguments):
    with pytest.raises(yure.InputError) as caught:
        yure.Record(*arguments)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("count", [0, 1, 2000])
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_record_without_motion_is_refused_or_answered(count, value):
    record = yure.Record(STILL.names, np.full((3, count), value), 100)
    with suppress(yure.InputError):
        assert yure.analyze(HOUSE, record, drift="plain", curves=True)["verdict"] == "unknown"
    with suppress(yure.InputError):
        assert not any(yure.ambient(HOUSE, record, curves=True)["modes"].values())
    with suppress(yure.InputError):
        assert yure.intensity(record)["jma_intensity"] is None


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
