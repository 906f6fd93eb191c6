"""Updates in a real node, on emulated chips and a simulated clock."""

import subprocess
import sys

import pytest

from support.board import Board, make_kit
from support.nodes import analyse_in_process, rig
from support.releases import Owner
from yure.model.services import PowerStatus
from yure.node.updates.wiring import plug_in


class HeldJobs(dict):
    """Keeps each job's object instead of running it."""

    def start(self, name, job):
        self[name] = job.__self__


@pytest.fixture
def board(tmp_path):
    owner = Owner(tmp_path / "owner")
    board = Board(tmp_path / "board", make_kit(tmp_path / "first", 100), owner.root)
    owner.spool(owner.sign(make_kit(tmp_path / "second", 200)), board.spool)
    return board


def test_the_battery_an_event_and_its_aftermath_each_take_the_permit_away(board, monkeypatch):
    def state():
        own.guard()
        return board.home.permit.exists(), own.progress().cause

    analyse_in_process(monkeypatch)
    with rig(board.spool.parent) as house:
        plug_in(house.node, jobs := HeldJobs(), board.home)
        assert set(jobs) == {"update permit", "updates"}
        (own := jobs["update permit"]).allow(3600)
        house.run(12)
        assert state() == (True, "")
        house.node.system.power = PowerStatus(False, 0.9, 1.0)
        assert state() == (False, "battery")
        house.node.system.power = None
        assert state() == (True, "")
        house.shake(2.0)
        house.run(13)
        assert state() == (False, "event")
        house.settle()
        assert state() == (False, "shaken")


def test_a_peer_gets_its_route_and_a_node_without_a_root_nothing(board, tmp_path):
    (key := tmp_path / "house.key").write_text("k" * 32)
    with rig(board.spool.parent, house=None, role="peer", house_key_file=str(key)) as peer:
        (route,) = plug_in(peer.node, jobs := HeldJobs(), board.home)
        assert route.path == "/v1/peer/update"
        assert jobs["update permit"].progress().stage == "ready"
        board.home.root.unlink()
        jobs.clear()
        assert plug_in(peer.node, jobs, board.home) == [] and not jobs


def test_the_always_on_process_does_not_load_the_verifier():
    code = "import sys, yure.node.updates.wiring; sys.exit('tuf' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
