"""A node's key, its token and its hub's address. tests/hub runs the link against a hub."""

import pytest

from yure.errors import InputError
from yure.link.client import check_hub_url
from yure.link.keys import NodeKey, load_key
from yure.link.token import Token, parse_token

TOKEN = Token(bytes(range(15)), bytes(range(32)))


def test_the_key_is_ed25519_of_rfc_8032_test_1():
    key = NodeKey(bytes.fromhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"))
    assert key.public_key.hex().startswith("d75a980182b10ab7d54bfed3c964073a")
    assert key.sign(b"").hex().startswith("e5564300c360ac729086e2cc806e828a")


def test_a_key_is_made_once_kept_private_and_never_silently_replaced(tmp_path):
    path = tmp_path / "state" / "node.key"
    assert load_key(path).node_id == load_key(path).node_id
    assert path.stat().st_mode & 0o777 == 0o600
    assert list(path.parent.iterdir()) == [path]
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(InputError, match="not a node's key"):
        load_key(path)


def test_a_token_survives_mail_and_a_japanese_keyboard():
    text = TOKEN.text()
    wide = "".join(chr(ord(c) + 0xFEE0) for c in text)
    for typed in (text.upper(), f"\ufeff {text[:40]}\r\n{text[40:]}\n", wide):
        assert parse_token(typed) == TOKEN


def test_any_one_wrong_or_missing_character_of_a_token_is_noticed():
    text = TOKEN.text()
    for at, right in enumerate(text):
        for wrong in ("", "b" if right == "a" else "a", "桜"):
            with pytest.raises(InputError, match="mistyped or incomplete"):
                parse_token(text[:at] + wrong + text[at + 1 :])


def test_only_a_hub_on_this_machine_may_do_without_https():
    assert check_hub_url(" https://hub.example.org/ ") == "https://hub.example.org"
    for url in ("http://127.0.0.1:8000", "http://localhost", "http://[::1]:80"):
        assert check_hub_url(url) == url
    with pytest.raises(InputError, match="needs https"):
        check_hub_url("http://hub.example.org")
    for url in (
        "hub.example.org",
        "file:///x",
        "https://",
        "https://h:x",
        "https://a@h",
        "https://[",
        "",
    ):
        with pytest.raises(InputError, match="not a hub's address"):
            check_hub_url(url)
