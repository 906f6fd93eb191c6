"""`yure release`, as the release's owner uses it."""

import json

import pytest

from support.board import make_kit
from yure.errors import InputError
from yure.link.repository import read_root
from yure_tools.cli import main


@pytest.fixture
def release(tmp_path, capsys, monkeypatch):
    def run(words, status=0):
        assert main(["release", *words.split()]) == status
        return "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    make_kit(tmp_path / "kit", 200)
    run("init repo --keys keys")
    return run


def test_keys_are_private_and_stay_out_of_the_repository(release, tmp_path):
    (signed,) = json.loads(release("sign repo kit --key keys/release.pem --json"))["releases"]
    assert (signed["platform"], signed["made_s"]) == ("trixie arm64", 200)
    assert [path.stat().st_mode & 0o777 for path in tmp_path.glob("keys/*")] == [0o600] * 4
    assert not any(b"PRIVATE" in path.read_bytes() for path in tmp_path.glob("repo/**/*.*"))
    assert signed["name"] in release("renew repo --key keys/release.pem --lang ja")


def test_after_a_rotation_only_the_new_key_signs(release):
    release("rotate repo --root-key keys/root-2.pem --root-key keys/root-3.pem --keys new")
    assert "not the present release key" in release("renew repo --key keys/release.pem", 2)
    release("renew repo --key new/release.pem")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("init repo --keys new", "not empty"),
        ("init other --keys keys", "never overwritten"),
        ("init other --keys other/keys", "out of the repository"),
        ("sign repo keys --key keys/release.pem", "no kit here"),
        ("sign repo kit --key repo/root.json", "not a key"),
        ("sign kit kit --key keys/release.pem", "makes a repository"),
        ("renew repo --key keys/release.pem --withdraw 1", "no release"),
        ("rotate repo --root-key keys/root-1.pem --root-key keys/root-1.pem --keys new", "2 diff"),
        ("rotate repo --root-key keys/root-1.pem --root-key keys/release.pem --keys new", "2 diff"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(release, tmp_path, words, cause):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = files()
    assert cause in release(words, 2)
    assert files() == before


def test_a_card_takes_only_a_whole_root_however_it_was_saved(release, tmp_path):
    text = (tmp_path / "repo/root.json").read_text()
    (tmp_path / "saved").write_text(text + "\r\n", encoding="utf-16")
    assert json.loads(read_root(tmp_path / "saved")) == json.loads(text)
    (tmp_path / "edited").write_text(text.replace('"threshold":2', '"threshold":1'))
    for name in ("edited", "keys/root-1.pem", "repo/metadata/targets.json"):
        with pytest.raises(InputError, match="not a release root"):
            read_root(tmp_path / name)
