"""The manual's links lead somewhere, and its commands name only flags that exist."""

import re
from pathlib import Path

import click
import pytest

from yure_tools import cli

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])
SIGNED_TEXTS = ("yure message", "yure summary")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    for line in [*lines, *re.findall(r"`([^`]+)`", prose(page))]:
        found = re.match(r" *(?:sudo )?(yure [^#|]+)", line)
        if found and found[1] not in SIGNED_TEXTS:
            yield found[1]


@each_page
def test_every_link_leads_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked():
    linked = {path for page in PAGES for path, _ in links(page) if path != page}
    assert {*PAGES, *ROOT.glob("docs/images/*")} - linked == set()


@each_page
def test_every_command_takes_the_flags_that_it_is_given(page):
    for line in commands(page):
        command, words = cli.root_command(), line.split()[1:]
        while isinstance(command, click.Group) and words and re.fullmatch("[a-z]+", words[0]):
            command = command.get_command(click.Context(command), words.pop(0))
            assert command is not None, line
        known = {"--help", *(flag for param in command.params for flag in param.opts)}
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, line
