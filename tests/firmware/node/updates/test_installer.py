"""The service that runs as root, with real signatures and the real install scripts."""

import json
import os
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from support.board import UNITS, Board, make_kit
from support.releases import Owner
from yure.node.updates.candidate import UpdateCandidate
from yure.node.updates.spool import Spool
from yure_tools.release.publisher import ReleasePublisher


class Site:
    def __init__(self, folder):
        self.folder, self.now_s = folder, 0.0
        self.owner = Owner(folder / "owner")
        self.board = Board(folder / "board", make_kit(folder / "first", 100), self.owner.root)
        self.first = self.board.working_release()

    def sign(self, made_s=200, owner=None, **options):
        return (owner or self.owner).sign(make_kit(self.folder / f"{made_s}", made_s, **options))

    def fetch(self, name, *change, owner=None):
        return (owner or self.owner).spool(name, self.board.spool, *change)

    def install(self, **environment):
        self.board.home.permit.touch()
        self.board.run_installer(**environment)

    def candidate(self):
        spool = Spool(self.board.spool)
        return UpdateCandidate("l0", self.board.home, spool, lambda: None, lambda: self.now_s)

    def outcome(self):
        progress = self.candidate().progress()
        return progress.cause or progress.stage

    def refusal(self):
        self.install()
        assert self.board.working_release() == self.first and not self.board.was_restarted
        return self.board.home.ledger().setback.fault


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def kit_changed(change):
    return lambda file, data: change(data) if file.endswith(".zip") else data


def test_a_signed_release_stays_also_under_a_read_only_root(site):
    site.fetch(name := site.sign(units=("node", "extra")))
    locked = site.folder / "locked"
    shutil.copytree(site.board.root / UNITS, locked)
    site.install()
    assert (site.board.working_release(), site.outcome()) == (name, "installed")
    assert site.board.releases() == [name]
    shutil.rmtree(site.board.root / UNITS)
    locked.rename(site.board.root / UNITS)
    site.board.boot()
    assert site.board.units() == {"node": "node of 200", "extra": "extra of 200"}


def test_a_release_that_does_not_sample_is_taken_back_and_not_tried_again(site):
    site.fetch(name := site.sign(wheel="deaf", units=("node", "extra")))
    site.install()
    assert (site.board.working_release(), site.outcome()) == (site.first, "taken_back")
    site.install()
    assert site.board.home.ledger().starts == {name: 1}
    site.fetch(mended := site.sign(300))
    site.install()
    assert site.board.working_release() == mended


def test_a_release_that_does_not_start_is_tried_on_three_days(site):
    site.fetch(name := site.sign(wheel="broken"))
    candidate, stages = site.candidate(), []
    for _ in range(4):
        assert site.refusal() == "failed"
        assert "does not start" in candidate.progress().detail
        site.now_s += 86401
        stages.append(candidate.progress().stage)
    assert stages == ["ready", "ready", "given_up", "given_up"]
    assert site.board.home.ledger().starts == {name: 3}
    assert site.board.releases() == [site.first]


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("forged", kit_changed(lambda data: data.replace(b"samples", b"SAMPLES"))),
        ("truncated", kit_changed(lambda data: data[:-1])),
        ("oversized", kit_changed(lambda data: data + b"\0")),
        ("oversized", lambda file, data: data + b" " * 20000 * (file == "timestamp.json")),
        ("forged", lambda file, data: data.replace(b'"made_s":200', b'"made_s":900')),
        ("forged", lambda file, data: b"[" * 9000 if file == "timestamp.json" else data),
    ],
)
def test_a_changed_file_is_refused_and_does_not_bar_the_real_release(site, fault, change):
    site.fetch(name := site.sign(), change)
    assert site.refusal() == site.outcome() == fault
    site.fetch(name)
    assert site.outcome() == "ready"
    site.install()
    assert site.board.working_release() == name


def test_another_owners_release_is_refused(site):
    stranger = Owner(site.folder / "stranger")
    site.fetch(site.sign(owner=stranger), owner=stranger)
    assert site.refusal() == "forged"


def test_what_the_offer_says_of_a_release_is_not_believed(site):
    spool = site.fetch(site.sign(50))
    assert site.outcome() == "ahead"
    spool.begin(replace(spool.offer, release=replace(spool.offer.release, made_s=900)))
    assert site.refusal() == "older"
    site.fetch(site.sign(300, suite="bookworm"))
    assert site.refusal() == "unfit"


def test_older_metadata_cannot_follow_newer(site):
    site.owner.spool(name := site.sign(), site.folder / "kept")
    site.owner.publisher.renew(site.owner.key)
    site.fetch(name, kit_changed(lambda data: data[:-1]))
    assert site.refusal() == "truncated"  # but the node has seen the newer metadata
    shutil.rmtree(site.board.spool)
    (site.folder / "kept").rename(site.board.spool)
    assert site.refusal() == "older"


def test_a_card_that_lay_ten_years_follows_every_rotation(site):
    def years_ago(years):
        return datetime.now(UTC) - timedelta(days=365 * years)

    owner = Owner(site.folder / "early", years_ago(10))
    shutil.copy(owner.root, site.board.home.root)
    site.fetch(name := site.sign(owner=owner), owner=owner)
    assert site.refusal() == "expired"
    assert f"{datetime.now(UTC):%Y}" in site.candidate().progress().detail
    keys = owner.keys
    for years in (8, 6, 4, 2, 0):
        pair, keys = [keys / "root-1.pem", keys / "root-3.pem"], site.folder / f"keys{years}"
        ReleasePublisher(owner.repository, years_ago(years)).rotate(pair, keys, root_too=True)
    site.fetch(name, owner=owner)
    site.install()
    assert site.board.working_release() == name


def test_a_stolen_key_is_void_once_the_node_has_seen_the_rotation(site):
    owner, thief = site.owner, site.folder / "thief"
    name = site.sign()
    shutil.copytree(owner.repository, thief)
    owner.publisher.rotate(sorted(owner.keys.glob("root-*"))[:2], site.folder / "new", False)
    site.fetch(name, kit_changed(lambda data: data[:-1]))
    site.refusal()
    owner.repository, owner.publisher = thief, ReleasePublisher(thief)
    for _ in range(3):
        owner.publisher.renew(owner.key)
    site.fetch(site.sign(300))
    assert site.refusal() == "forged"


@pytest.mark.parametrize("kind", ["link", "pipe", "folder"])
def test_root_reads_only_ordinary_files_of_the_node(site, kind):
    offer = site.fetch(site.sign()).offer
    path = site.board.spool / offer.files[offer.release.file].digest
    real = path.rename(site.folder / "elsewhere")
    {"link": lambda p: p.symlink_to(real), "pipe": os.mkfifo, "folder": os.mkdir}[kind](path)
    assert site.refusal() == "failed"


def test_an_offer_cannot_name_a_path(site):
    site.fetch(site.sign())
    offer = json.loads((site.board.spool / "offer.json").read_text())
    offer["release"]["name"] = "../../etc"
    (site.board.spool / "offer.json").write_text(json.dumps(offer))
    site.install()
    assert not site.board.home.work.exists()


def test_an_earthquake_during_the_install_puts_it_off(site):
    site.fetch(name := site.sign())
    site.board.run_installer()
    assert not site.board.home.work.exists()  # there was no permit
    for _ in range(3):
        site.install(QUAKE="1")
    assert site.board.working_release() == site.first and not site.board.was_restarted
    site.install()
    assert site.board.working_release() == name


@pytest.mark.e2e
@pytest.mark.parametrize("wheel", ["samples", "deaf"])
def test_a_power_cut_at_any_step_leaves_a_working_node(site, wheel):
    board, name = site.board, site.sign(wheel=wheel, units=("node", "extra"))
    site.fetch(name)
    cuts = board.copy_before_each_write()
    site.install(PATH=f"{cuts / 'bin'}:{board.environment['PATH']}", CUTS=str(cuts))
    found = []
    for step in range(1, int((cuts / "count").read_text()) + 1):
        board.cut_power_at(cuts / str(step))
        assert all(board.units().values()), step  # systemd reads them before boot.sh can mend any
        board.boot()
        found.append(board.working_release())
        if site.outcome() == "ready" and step % 5 == 0:
            site.install()
            assert site.outcome() == ("installed" if wheel == "samples" else "taken_back"), step
            board.working_release()
        assert site.outcome() in ("ready", "installed", "taken_back"), step
    assert len(found) > 20
    assert set(found) == ({site.first, name} if wheel == "samples" else {site.first})


def test_an_install_that_always_brings_the_board_down_is_given_up(site, monkeypatch):
    def cut(*args, **options):
        raise KeyboardInterrupt

    site.fetch(site.sign())
    monkeypatch.setattr("subprocess.run", cut)
    for _ in range(3):
        assert site.outcome() == "ready"
        with pytest.raises(KeyboardInterrupt):
            site.install()
    site.install()
    assert site.outcome() == "failed"
