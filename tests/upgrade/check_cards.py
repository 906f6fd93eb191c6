"""A house that the first release provisioned."""

import hashlib
import shutil
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest

from upgrade.promises import assert_whole
from upgrade.releases import FIRST, HOUSE, TODAY, eventually, page_login


def provision(release, folder, token):
    """With a kit that lacks the wheels and packages, which would have to be downloaded."""
    kit = folder / f"kit-{release.name}"
    shutil.copytree(release.source / "config/chrony", kit / "chrony")
    (kit / "kit.env").write_text(f"version={release('--version').split()[-1]}\nsuite=trixie\n")
    files = {p.relative_to(kit): p.read_bytes() for p in kit.rglob("*") if p.is_file()}
    sums = (f"{hashlib.sha256(data).hexdigest()}  ./{name}\n" for name, data in files.items())
    (kit / "SHA256SUMS").write_text("".join(sums))
    options = ("--token", token, "--wifi", "Home", "--wifi-password", "of the household")
    return release.json("provision", HOUSE, "--out", folder / "house", "--kit", kit, *options)


@pytest.fixture(scope="module")
def token(tmp_path_factory):
    return FIRST("hub", "token", "--db", tmp_path_factory.mktemp("hub") / "hub.sqlite").strip()


def boot(card, folder, **changes):
    """Today's node on a card's files, with emulated pins and an address on loopback."""
    shutil.copytree(card / "yure/settings/etc/yure", folder)
    shutil.copytree(card / "yure/secrets", folder, dirs_exist_ok=True)
    (folder / "state").mkdir()
    (folder / "page-access.json").rename(folder / "state/page-access.json")
    table = tomllib.loads((folder / "node.toml").read_text())
    for emulated in table["sensor"]:
        emulated["emulate"] = {}
    if "lamp" in table:
        table["lamp"]["emulate"] = True
    return TODAY.node(folder, **table | changes)


def test_todays_nodes_run_on_the_cards_and_the_label_opens_the_page(token, tmp_path):
    written = provision(FIRST, tmp_path, token)
    first, *others = map(Path, written["cards"])
    with ExitStack() as stack:
        peers = [stack.enter_context(boot(card, tmp_path / card.name)).url for card in others]
        lead = stack.enter_context(boot(first, tmp_path / first.name, peers=peers))
        assert "Two-storey wooden house" in page_login(lead, written["code"]).get("/").text
        signals = {("signal", name) for name in ("L0", "L1", "L2")}
        eventually(lambda: signals <= TODAY.passed_checks(lead))


def test_provisioning_again_keeps_the_names_the_key_and_the_code(token, tmp_path):
    written = provision(FIRST, tmp_path, token)
    names = ("house.key", "page-access.json", "hub.token")
    secrets = {p: p.read_bytes() for name in names for p in tmp_path.glob(f"house/**/{name}")}
    assert len(secrets) == 7
    assert_whole(provision(TODAY, tmp_path, token), written)
    assert {path: path.read_bytes() for path in secrets} == secrets
