"""What the first release leaves behind. `make test-upgrade` runs the check_*.py beside this."""

import re
import shutil
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("upgrade.promises", "upgrade.releases")

from upgrade.releases import FIRST, HOUSE, in_first_release, page_login, submit  # noqa: E402


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    """The first release's simulated earthquakes, by their verdict."""
    folder = tmp_path_factory.mktemp("records")
    paths = {name: folder / f"{name}.csv" for name in ("green", "red")}
    in_first_release("write_records.py", *paths.values())
    return SimpleNamespace(**paths)


@pytest.fixture(scope="session")
def lived_in(tmp_path_factory):
    """A node's state after a green, a red and a green earthquake. Copy it before use.

    `red` is the card as a power cut left it, and `inspected` the same after an inspection.
    """
    assert HOUSE.exists(), "the first release is missing; `make test-upgrade` installs it"
    folder = tmp_path_factory.mktemp("lived-in")
    in_first_release("live_in.py", folder / "state")
    signed = {"installer": "点検係 7", "remarks": "L2 is on the ridge beam"}
    with FIRST.node(folder) as node:
        (code,) = re.findall(r"access code.*: (\S+)", node.log.read_text())
        page, record = page_login(node, code), "/page/install/record"
        assert submit(page, record, record, **signed).status_code == 303
        shutil.copytree(folder / "state", folder / "red")
        assert submit(page, "/", "/page/inspected").status_code == 303
    return SimpleNamespace(
        red=folder / "red",
        inspected=folder / "state",
        code=code,
        cookies=dict(page.cookies),
        signed=signed,
        events=sorted(path.name for path in folder.glob("state/events/*")),
    )
