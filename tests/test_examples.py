"""Each example, run by the commands in its own docstring."""

import ast
import contextlib
import runpy
import shlex
from pathlib import Path

import pytest

from yure_tools import cli

ROOT = Path(__file__).parent.parent
PRINTS = {
    "earthquake.py": ["storey 1 drifted by 1/", "storey 2 drifted by 1/"],
    "own_samples.py": ["5.0 Hz, damping 3.0%"],
    "score.py": ["likely_collapse", "peak 7.0 m/s2"],
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example_runs_as_it_says(path, tmp_path, capsys, monkeypatch):
    for folder in ("config", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.setenv("MPLBACKEND", "agg")
    _, commands = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))).split("\n\n")
    with contextlib.chdir(tmp_path):
        for program, *words in map(shlex.split, commands.splitlines()):
            capsys.readouterr()
            if program == "yure":
                assert cli.main(words) == 0
            else:
                monkeypatch.setattr("sys.argv", words)
                runpy.run_path(words[0], run_name="__main__")
    printed = capsys.readouterr().out
    assert [text for text in PRINTS[path.name] if text not in printed] == [], printed
