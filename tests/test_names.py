"""Each concept has one name, and each name one concept."""

import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Each chip's module gives these two under the same name, which is how chips plug in.
PLUG_INS = {"Driver", "Emulator"}


def test_no_class_name_means_two_things():
    files = (path for top in ("hal", "firmware", "tools") for path in (ROOT / top).rglob("*.py"))
    names = Counter(
        name for path in files for name in re.findall(r"(?m)^class (\w+)", path.read_text("utf-8"))
    )
    assert {name for name, count in names.items() if count > 1} == PLUG_INS
