"""Rollouts, from the owner's repository through a hub on loopback to the nodes' installers."""

import contextlib
import json
import shutil

import pytest
from starlette.applications import Starlette

from support.board import Board, make_kit
from support.hubs import hidden_fields, serving
from support.releases import Owner
from yure.errors import InputError
from yure.link import messages
from yure.link.client import HubClient
from yure.link.releases import PIECE_PATH, REPORT_PATH, PieceRequest, UpdateProgress, UpdateReport
from yure.node.peers.line import HttpLine
from yure.node.peers.server import route
from yure.node.updates.candidate import MAX_DELIVERY_BYTES, UpdateCandidate, UpdateDelivery
from yure.node.updates.courier import Courier
from yure.node.updates.spool import Spool
from yure_hub.releases import rollout, shelf
from yure_hub.releases.tables import release_pieces
from yure_hub.store.tables import nodes
from yure_tools.cli import main

KEY = b"the house's own key"


@pytest.fixture
def owner(tmp_path):
    return Owner(tmp_path / "owner")


def offer(hub, owner, percent=100, made_s=200, **options):
    name = owner.sign(make_kit(owner.keys.with_name(f"kit{made_s}"), made_s, **options))
    shelf.stock(hub.db, owner.repository)
    rollout.roll_out(hub.db, name, percent, hub.clock())
    return name


def newest(hub):
    found = rollout.overview(hub.db, hub.clock())[0]
    return found | {"houses": {state: n for state, n in found["houses"].items() if n}}


def pass_time(hub, seconds, heard):
    hub.clock.now_s += seconds
    with hub.db.write() as connection:
        alive = nodes.c.id.in_([node.key.node_id for node in heard])
        connection.execute(nodes.update().where(alive).values(heard_s=hub.clock()))


def tell(hub, node, name="", stage="idle", cause="", detail="", platform="trixie arm64"):
    progress = (UpdateProgress("l0", stage, name, cause, detail),)
    report = UpdateReport(platform, progress, node=node.key.node_id)
    return rollout.instruct(hub.db, report, hub.clock())


class House:
    """A lead and a peer. The test starts their installers, where systemd would."""

    def __init__(self, hub, owner, folder, stack):
        self.hub, self.node, self.hindrance = hub, hub.node(), None
        kit = make_kit(folder / "first", 100)
        self.boards = [Board(folder / name, kit, owner.root) for name in ("l0", "l1")]
        self.first = self.boards[0].working_release()
        self.peer = self._candidate(self.boards[1], lambda: None)
        door = route(KEY, "update", UpdateDelivery, self.peer.deliver, None, MAX_DELIVERY_BYTES)
        self.url = stack.enter_context(serving(Starlette(routes=[door])))
        self.start_lead(hub.url)

    def _candidate(self, board, hindrance):
        spool = Spool(board.spool)
        return UpdateCandidate(board.folder.name, board.home, spool, hindrance, self.hub.clock)

    def start_lead(self, hub_url):
        self.lead = self._candidate(self.boards[0], lambda: self.hindrance)
        self.line = HttpLine(self.url, KEY)
        self.courier = Courier(self.lead, HubClient(hub_url).fetch, self.node.key, [self.line])

    def run(self, after_s=3600):
        pass_time(self.hub, after_s, [self.node])
        for _ in range(5):
            while self.courier.step() == 0:
                pass
            self.hub.clock.now_s += 5
        self.lead.guard()
        self.peer.guard()
        return [board.home.permit.exists() for board in self.boards]

    def install(self, number):
        self.boards[number].run_installer()
        self.boards[number].home.permit.unlink()
        if number == 0:
            self.start_lead(self.hub.url)


@pytest.fixture
def house(hub, owner, tmp_path):
    with contextlib.ExitStack() as stack:
        yield House(hub, owner, tmp_path / "house", stack)


def test_the_lead_installs_and_then_its_peer_but_only_in_calm(hub, owner, house):
    assert house.run() == [False, False]
    name = offer(hub, owner, padding=2_500_000)
    house.hindrance = "shaken"
    assert house.run() == [False, False] and house.lead.spool.need()[1] == 0
    house.hindrance = None
    assert house.run() == [True, False] and newest(hub)["houses"] == {"trying": 1}
    house.install(0)
    assert house.run(600) == [False, True] and newest(hub)["houses"] == {"trying": 1}
    house.hindrance = "battery"
    assert house.run(0) == [False, False] and newest(hub)["houses"] == {"waiting": 1}
    house.hindrance = None
    assert house.run(60) == [False, True]
    house.install(1)
    house.run(60)
    assert [board.working_release() for board in house.boards] == [name, name]
    assert newest(hub)["houses"] == {"installed": 1}


def test_a_stop_or_a_lost_hub_takes_the_permit_away(hub, owner, house):
    name = offer(hub, owner)
    assert house.run() == [True, False]
    rollout.stop(hub.db, name)
    assert house.run(60) == [False, False]
    rollout.roll_out(hub.db, name, 100, hub.clock())
    assert house.run() == [True, False]
    hub.clock.now_s += 181
    house.lead.guard()
    assert not house.boards[0].home.permit.exists()


@pytest.mark.e2e
@pytest.mark.parametrize("fault", ["forged", "truncated", "oversized", "taken_back"])
def test_a_bad_release_is_reported_and_never_reaches_the_peer(hub, owner, house, fault):
    offer(hub, owner, wheel="deaf")
    with hub.db.write() as connection:
        kit = max(connection.execute(release_pieces.select()), key=lambda row: len(row.data))
        spoilt = {"forged": kit.data[::-1], "truncated": kit.data[:-9], "oversized": kit.data * 2}
        update = release_pieces.update().filter_by(digest=kit.digest)
        connection.execute(update.values(data=spoilt.get(fault, kit.data)))
    assert house.run() == [True, False]
    house.install(0)
    assert house.run(600) == [False, False]
    assert [each["fault"] for each in newest(hub)["troubles"]] == [fault]
    assert house.boards[0].working_release() == house.first and house.peer.spool.offer is None


def test_a_peer_that_falls_silent_after_trying_counts(hub, owner, house):
    offer(hub, owner)
    house.run()
    house.install(0)
    assert house.run(600) == [False, True]
    house.line._key = b"so that it answers no more"
    house.run(2 * 3600)
    assert newest(hub)["houses"] == {"silent": 1}


def test_an_overheard_delivery_is_void(hub, owner, house):
    offer(hub, owner)
    house.run()
    delivery = UpdateDelivery(house.peer.deliver(UpdateDelivery()).nonce, house.lead.spool.offer)
    house.peer.deliver(delivery)
    at = house.peer.spool.need()
    assert house.peer.deliver(UpdateDelivery(delivery.nonce, None, True, at, b"x")).need == at


def test_an_old_hub_is_asked_once_an_hour(house):
    asked = []

    async def old_hub(scope, receive, send):
        asked.append(scope["path"])
        await Starlette()(scope, receive, send)

    with serving(old_hub) as url:
        house.start_lead(url)
        assert house.run() == house.run(3000) == [False, False]
    assert asked == [REPORT_PATH]


def test_the_share_of_houses_grows_and_loses_none(hub, owner):
    town, name, chosen = [hub.node() for _ in range(60)], offer(hub, owner), []
    for percent in (0.0001, 25, 50, 100):
        rollout.roll_out(hub.db, name, percent, hub.clock())
        chosen.append({node.house_id for node in town if tell(hub, node).offer})
    assert set() == chosen[0] < chosen[1] < chosen[2] < chosen[3] and len(chosen[3]) == 60
    assert 10 < len(chosen[2]) < 50  # five standard deviations
    assert tell(hub, town[0], platform="bookworm arm64").offer is None


def test_no_more_houses_try_than_have_proved_it(hub, owner):
    town, name, waves = [hub.node() for _ in range(14)], offer(hub, owner), []
    waiting = list(town)
    while waiting:
        wave = [node for node in waiting if tell(hub, node, name, "ready").install]
        for node in wave:
            tell(hub, node, name, "installed")
            waiting.remove(node)
        pass_time(hub, 600, town)
        assert not any(tell(hub, node, name, "ready").install for node in waiting)
        pass_time(hub, 1300, town)
        waves.append(len(wave))
    assert waves == [3, 3, 6, 2]


@pytest.mark.parametrize("last_word", ["ready", "installed", "given_up"])
def test_two_houses_that_fail_or_fall_silent_stop_it(hub, owner, last_word):
    (*pair, well, next_one), name = [hub.node() for _ in range(4)], offer(hub, owner)
    assert all(tell(hub, node, name, "ready").install for node in (*pair, well))
    tell(hub, well, name, "installed")
    for node in pair:
        assert newest(hub)["rollout"] == "running"
        tell(hub, node, name, last_word, "taken_back")
    pass_time(hub, 3700, [well, next_one])
    assert tell(hub, next_one, name, "ready").offer is None
    pass_time(hub, 60, [*pair, well, next_one])
    assert newest(hub)["rollout"] == "failing"
    pass_time(hub, 3700, [well, next_one])
    rollout.roll_out(hub.db, name, 100, hub.clock())
    assert tell(hub, next_one, name, "ready").install


def test_a_house_that_waits_or_goes_off_line_weeks_later_is_no_failure(hub, owner):
    town, name = [hub.node() for _ in range(3)], offer(hub, owner)
    for node, stage in zip(town, ("waiting", "installed", "installed"), strict=True):
        tell(hub, node, name, "ready")
        tell(hub, node, name, stage)
    pass_time(hub, 14 * 86400, town)
    pass_time(hub, 86400, town[:1])
    assert newest(hub)["houses"] == {"waiting": 1, "installed": 2}


def test_only_enrolled_nodes_are_answered(hub):
    key = hub.stranger().key
    sealed = messages.seal(PieceRequest("0" * 64, 0, node=key.node_id), key)
    assert hub.post(sealed, PIECE_PATH).status_code == 401
    assert hub.post(b"", REPORT_PATH).status_code == 401


def test_the_hub_refuses_a_damaged_older_or_foreign_repository(hub, owner, tmp_path):
    name = offer(hub, owner)
    shutil.copytree(owner.repository, tmp_path / "older")
    newer = offer(hub, owner, made_s=300)
    with pytest.raises(InputError, match="no node goes back"):
        rollout.roll_out(hub.db, name, 100, hub.clock())
    cut = owner.sign(make_kit(tmp_path / "kit", 400))
    (owner.repository / "targets" / f"{cut}.zip").write_bytes(b"PK")
    others = {"older": tmp_path / "older", "owner's": Owner(tmp_path / "other").repository}
    for cause, folder in (others | {"truncated": owner.repository, "not a": tmp_path}).items():
        with pytest.raises(InputError, match=cause):
            shelf.stock(hub.db, folder)
    future = owner.sign(make_kit(tmp_path / "kit", 2**40))
    with pytest.raises(InputError, match="in the future"):
        shelf.stock(hub.db, owner.repository)
    owner.publisher.renew(owner.key, [cut, name, future])
    shelf.stock(hub.db, owner.repository)
    assert [(r["name"], r["rollout"]) for r in rollout.overview(hub.db, 0)] == [(newer, "running")]


def test_the_page(hub, owner):
    name = offer(hub, owner)
    tell(hub, hub.node("<i>Sakura"), name, "given_up", "a later word", "<script>\0")
    admin, viewer = hub.session(), hub.session("viewer")
    page = admin.get("/updates")
    assert "&lt;i&gt;Sakura" in page.text and "&lt;script&gt;" in page.text
    form = hidden_fields(page)
    for percent, status in (("many", 400), ("nan", 400), ("101", 400), ("２５％", 303)):
        answer = admin.post(f"/updates/{name}/rollout", data=form | {"percent": percent})
        assert answer.status_code == status
    assert "住宅の25%に配信中" in viewer.get("/updates?lang=ja").text
    theirs = hidden_fields(viewer.get("/updates"))
    assert viewer.post(f"/updates/{name}/stop", data=theirs).status_code == 403
    assert admin.post(f"/updates/{name}/stop", data=form).status_code == 303
    assert newest(hub)["rollout"] == "stopped"


def test_the_commands(owner, tmp_path, capsys, monkeypatch):
    def run(*words):
        assert main(["hub", "release", *words, "--db", str(tmp_path / "hub.sqlite")]) == 0
        return capsys.readouterr().out

    assert run("list") == "The hub holds no release.\n"
    name = owner.sign(make_kit(tmp_path / "kit", 200))
    assert run("add", str(owner.repository)) == f"{name} (trixie arm64): Not offered yet.\n"
    assert "Offered to 10% of houses" in run("start", name, "--percent", "10")
    run("stop", name)
    assert json.loads(run("list", "--json"))[0]["rollout"] == "stopped"
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert "管理者が停止しました" in run("list")
