"""Scripts and files that were written for the first release."""

import re

from upgrade.promises import assert_same_keys
from upgrade.releases import FIRST, HOUSE, TODAY


def lost_flags(*command):
    before, now = (release(*command, "--help") for release in (FIRST, TODAY))
    flags = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", before, re.MULTILINE))
    lost = [(*command, flag) for flag in flags - set(re.findall(r"--[\w-]+", now))]
    for name in re.findall(r"^  (\w+)", before.partition("Commands:")[2], re.MULTILINE):
        lost += lost_flags(*command, name)
    return lost


def test_no_command_or_flag_is_gone():
    assert lost_flags() == []


def test_no_json_key_is_gone(records):
    houses = FIRST.source / "config/houses"
    for command in (
        ("analyze", HOUSE, records.red),
        ("intensity", records.red),
        ("outlook", HOUSE, records.green, "--motion", records.green),
        ("score", houses / "two-storey-scored.toml"),
        ("sensors", houses / "wall-by-wall.toml"),
    ):
        assert_same_keys(TODAY.json(*command), FIRST.json(*command), command[0])
