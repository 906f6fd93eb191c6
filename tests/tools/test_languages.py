"""Help and errors in the user's language, on Linux and as on Windows."""

import ctypes
import json
import os
import re
import subprocess
import sys
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from support.cards import bare_kit
from yure.wording.notes import default_language, speaking
from yure_tools.cli import main, root_command

ROOT = Path(__file__).parents[2]
JAPANESE = re.compile("[ぁ-んァ-ン一-龥]")


def every_command(lang):
    def below(command, words):
        yield words, command
        if isinstance(command, click.Group):
            context = click.Context(command)
            for name in command.list_commands(context):
                yield from below(command.get_command(context, name), [*words, name])

    with speaking(lang):
        return list(below(root_command(), []))


def test_every_command_and_option_has_japanese_help():
    lacking = []
    for words, command in every_command("ja"):
        options = [p for p in command.params if isinstance(p, click.Option) and not p.hidden]
        helps = {"about": command.short_help} | {option.opts[-1]: option.help for option in options}
        lacking += [[*words, key] for key, text in helps.items() if not JAPANESE.search(text or "")]
    assert not lacking, "add these to wording/texts/help.ja/"


def test_the_manual_lists_every_command():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `yure ([a-z -]+)` \|", page, re.MULTILINE)
    runnable = [words for words, own in every_command("en") if not isinstance(own, click.Group)]
    assert sorted(listed) == sorted(map(" ".join, runnable))


def test_lang_works_anywhere_on_every_command(capsys):
    for words, _ in every_command("en"):
        assert main(["--lang", "ja", *words, "--help"]) == 0
        before = capsys.readouterr().out
        assert main([*words, "--help", "--lang=JA"]) == 0
        assert capsys.readouterr().out == before
        assert before.startswith("使い方: yure")
        assert not re.search(r"Options|Commands|Example|Show this|default:|required", before)
        for line in before.splitlines():
            assert sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) <= 80, line
            assert not line.lstrip().startswith(("、", "。"))


def test_no_description_is_cut_off_and_english_follows_japanese(capsys):
    main(["--lang", "ja", "--help"])
    capsys.readouterr()
    for group in ([], ["hub"], ["release"]):
        assert main([*group, "--help"]) == 0
        shown = capsys.readouterr().out
        assert "..." not in shown.partition("Commands:")[2]
        assert "Show this message and exit." in shown
        assert not JAPANESE.search(shown)


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ("analyze", "必要な引数がありません: 'HOUSE'"),
        ("convert a.csv", "必要なオプションがありません: '--out'"),
        ("analyse", "'analyse' というコマンドはありません。"),
        ("analyze --reprot", "'--report' の誤りではありませんか。"),
        ("analyze h r --rate fast", "'fast' は数値"),
        ("analyze h r --weights some", "'some' は選べません。"),
        ("analyze h r --json=1", "値は付けられません。"),
        ("analyze h r --report", "値が1個必要です。"),
        ("sensors a b", "余分な引数があります（b）。"),
        ("hub token --count 0", "範囲にありません。"),
        ("show absent.msgpack", "absent.msgpack: ファイルまたはフォルダーがありません"),
    ],
)
def test_a_mistake_is_one_japanese_line(args, said, capsys, monkeypatch):
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert main(args.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert main(["--lang", "en", *args.split()]) == 2
    assert not JAPANESE.search(capsys.readouterr().err)


@pytest.mark.parametrize(("identifier", "lang"), [(0x0411, "ja"), (0x0409, "en"), (0x0412, "en")])
def test_windows_is_asked_for_its_display_language(identifier, lang, monkeypatch):
    kernel32 = SimpleNamespace(GetUserDefaultUILanguage=lambda: identifier)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    for name in ("LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)
    assert default_language() == lang
    monkeypatch.setenv("LANG", "en_US.UTF-8")
    assert default_language() == "en"


# Takes away what Python lacks on Windows, then runs each command line of a JSON list.
AS_ON_WINDOWS = """
import asyncio, json, os, signal, socket, sys, time
for name in "fcntl grp pty pwd resource syslog termios tty uvloop".split():
    sys.modules[name] = None
for module, names in (
    (os, "O_DIRECTORY O_NONBLOCK chown fchmod fchown fdatasync geteuid getuid nice statvfs sync"),
    (signal, "SIGALRM SIGHUP SIGKILL SIGUSR1"),
    (socket, "AF_UNIX"),
    (time, "CLOCK_BOOTTIME CLOCK_MONOTONIC_RAW clock_gettime clock_gettime_ns tzset"),
):
    for name in names.split():
        delattr(module, name)
from yure_tools.cli import main
for args in json.loads(sys.argv[1]):
    print("exit", args[0], main(args), file=sys.stderr)
"""


def test_a_japanese_windows_pipe_gets_results_or_one_line(tmp_path):
    house = str(ROOT / "config/houses/two-storey-scored.toml")
    working = [
        ["--help"],
        ["simulate", house, "--linear", "--out", "記録.csv"],
        ["analyze", house, "記録.csv", "--summary", "要約.msgpack"],
        ["intensity", "記録.csv"],
        ["score", house],
        [
            "provision",
            "--storeys",
            "2",
            "--out",
            "さくら",
            "--kit",
            str(bare_kit(tmp_path / "kit")),
        ],
        ["hub", "token", "--db", "hub.db"],
    ]
    refusing = [
        ["replay", house, "記録.csv", "--state", "state"],
        ["node", "--config", "node.toml"],
        ["doctor"],
        ["calibrate", "L1"],
    ]
    done = subprocess.run(
        [sys.executable, "-c", AS_ON_WINDOWS, json.dumps(working + refusing)],
        cwd=tmp_path,
        env=os.environ | {"LC_ALL": "ja_JP.UTF-8", "PYTHONIOENCODING": "cp932", "USERNAME": "田中"},
        capture_output=True,
        encoding="cp932",
    )
    lines = done.stderr.splitlines()
    assert [line for line in lines if line.startswith("exit")] == [
        *(f"exit {args[0]} 0" for args in working),
        *(f"exit {args[0]} 2" for args in refusing),
    ], done.stderr
    replay, node, *on_a_node = lines[-2 * len(refusing) :: 2]
    assert "Linux が必要です" in replay
    assert "Linux が必要です" in node
    assert all("node.toml: ファイルがありません" in line for line in on_a_node)
    assert "層間変形角" in done.stdout
    assert "m/s2" in done.stdout
    assert "?" not in done.stdout
