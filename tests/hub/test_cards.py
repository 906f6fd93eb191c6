"""Cards and labels from the hub's page."""

import io
import re
import tomllib
import zipfile

import pytest

from support.cards import bare_kit
from support.hubs import Node, hidden_fields
from support.offices import employ, load
from support.releases import Owner
from yure.provision.access import parse_access
from yure.provision.kit import checked_files
from yure_hub.cards.keyring import house_cards
from yure_hub.releases import rollout, shelf
from yure_hub.store import register

NAME = '桜 <b>"荘"'


class Desk:
    def __init__(self, hub, folder):
        self.hub, self.folder, self.admin = hub, folder, hub.session()
        self.house_id = hub.node(NAME).house_id
        self.path = f"/houses/{self.house_id}"
        self.owner = Owner(folder / "owner")

    def add_release(self, name, **kit):
        release = self.owner.sign(bare_kit(self.folder / name, **kit))
        shelf.stock(self.hub.db, self.owner.repository)
        return release

    def post(self, what="cards", **fields):
        usual = hidden_fields(self.admin.get(self.path)) | {"storeys": 2, "hub_url": self.hub.url}
        return self.admin.post(f"{self.path}/{what}", data=usual | fields)

    def download(self, **fields):
        archive = zipfile.ZipFile(io.BytesIO(self.post(**fields).raise_for_status().content))
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def desk(hub, tmp_path):
    return Desk(hub, tmp_path)


def hosts(files):
    return sorted({name.partition("/")[0] for name in files} - {"labels.html"})


def test_a_house_gets_whole_cards_and_later_any_one_of_them(desk, hub, tmp_path):
    desk.add_release("kit")
    assert "were not made here" in desk.admin.get(f"{desk.path}/cards").text
    files = desk.download(battery="x728")
    lead, first, second = hosts(files)
    for name, data in files.items():
        (tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out" / name).write_bytes(data)
    for host in hosts(files):
        assert "./large" in checked_files(tmp_path / "out" / host / "yure/kit")
        root = files[f"{host}/yure/settings/etc/yure/release-root.json"]
        assert root == desk.owner.root.read_bytes()
    settings = tomllib.loads(files[f"{lead}/yure/settings/etc/yure/node.toml"].decode())
    assert (settings["hub"]["url"], settings["house_name"]) == (hub.url, NAME)
    assert settings["peers"] == [f"http://{host}.local:8470" for host in (first, second)]

    peer = desk.download(host=second, storeys=9, new_codes="on")
    assert hosts(peer) == [second] and peer.items() <= files.items()
    assert desk.post("labels").content == files["labels.html"]

    again, token = desk.download(host=lead), f"{lead}/yure/secrets/hub.token"
    assert [name for name in again if again[name] != files[name]] == [token]
    Node(tmp_path / "new", again[token].decode(), hub.url, NAME).link.flush()
    assert len(hub.statuses()) == 1  # it joined the same house
    with hub.db.read() as connection:
        assert again[token].decode().strip() not in str(
            connection.execute(house_cards.select()).all()
        )

    renewed = desk.download(host=lead, new_codes="on")
    access = parse_access(renewed[f"{lead}/yure/secrets/page-access.json"])
    old, new = (re.search(rb'"code">([\w-]{14})<', f["labels.html"])[1] for f in (files, renewed))
    assert (access.accepts(old.decode()), access.accepts(new.decode())) == (False, True)
    assert renewed[f"{lead}/yure/secrets/house.key"] == files[f"{second}/yure/secrets/house.key"]


def test_only_its_own_inspector_gets_an_installed_houses_keys_and_that_is_logged(desk, hub):
    desk.add_release("kit")
    desk.admin = employ(hub, "surveyor", "inspector")
    assert desk.post(**desk.admin.form).status_code == 403
    on_round = {"houses": [desk.house_id], "inspector": "surveyor"}
    hub.admin().post("/v1/assignments", json=on_round).raise_for_status()
    files = desk.download(**desk.admin.form)
    desk.post("labels", **desk.admin.form).raise_for_status()
    labels, cards = hub.admin().get("/v1/log").json()["entries"][:2]
    assert (cards["user"], labels["action"]) == ("surveyor", "download_labels")
    assert all(host in cards["what"] for host in hosts(files))
    assert hub.admin().delete(f"/v1{desk.path}").is_success
    with hub.db.read() as connection:
        assert connection.execute(house_cards.select()).all() == []


def test_any_inspector_of_its_organisation_gets_a_new_houses_cards(desk, hub):
    desk.add_release("kit")
    load(hub).raise_for_status()
    desk.path = f"/houses/{register.house_numbered(hub.db, '001')}"
    for name, organisation, status in (("own", "甲工務店", 200), ("other", "乙ホーム", 404)):
        desk.admin = employ(hub, name, "inspector", organisation)
        assert ('id="cards"' in desk.admin.get(desk.path).text) == (status == 200)
        assert desk.post(**desk.admin.form).status_code == status


def test_which_release_goes_on_cards(desk, hub):
    def offered():
        found = re.search(r"with release (\S+)\.", desk.admin.get(f"{desk.path}/cards").text)
        return found and found[1]

    desk.add_release("another version", version="0.0.1")
    assert (offered(), desk.post().status_code) == (None, 409)
    old, new = desk.add_release("old"), desk.add_release("new", made_s=1_700_000_001)
    assert offered() == new
    rollout.roll_out(hub.db, old, 10, hub.clock())
    assert offered() == old
    rollout.roll_out(hub.db, new, 10, hub.clock())
    rollout.stop(hub.db, new)
    assert offered() == old


def test_a_mistake_or_a_viewer_gets_nothing_and_leaves_nothing(desk, hub):
    desk.add_release("kit")
    for wrong in ({"storeys": 0}, {"storeys": "two"}, {"battery": "x"}, {"hub_url": "ftp://a"}):
        assert desk.post(**wrong).status_code == 400
    assert [desk.post(host="../x").status_code, desk.post("labels").status_code] == [404, 404]
    assert desk.post(csrf="").status_code == 403
    desk.admin = hub.session("viewer")
    assert desk.admin.get(f"{desk.path}/cards").status_code == 403
    assert [desk.post(what).status_code for what in ("cards", "labels")] == [403, 403]
    with hub.db.read() as connection:
        assert connection.execute(house_cards.select()).all() == []
