"""A hub that fetches from nodes, and the node's routes for it."""

import contextlib
import os

import httpx
import numpy as np
from starlette.responses import HTMLResponse

from support.hubs import Clock, serving, summary
from yure.link.messages import pull_request
from yure.link.token import Token
from yure.model.record import Record
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure_hub.pull import known_addresses, pull
from yure_hub.store import identity, waveforms


def test_a_pull_enrols_resumes_by_number_and_reports_what_is_missing(hub, monkeypatch, tmp_path):
    node = hub.stranger(url=None)
    for n in range(1, 106):
        node.add(summary("red" if n == 104 else "green", hub.clock() - 200 * n, 3.0))
    asked, read = [], node.outbox.read
    for number in (3, 7, 8, 9):
        (path,) = tmp_path.glob(f"*/outbox/{number:08d}.*")
        path.write_bytes(b"worn out")
    monkeypatch.setattr(node.outbox, "read", lambda number: asked.append(number) or read(number))
    with node.listening() as address:
        (visit,) = pull(hub.db, [address])
        assert (visit.stored, visit.missing, visit.error) == (101, "3, 7-9", None)
        assert node.outbox.waiting() == []
        asked.clear()
        node.add(summary("green"))
        (visit,) = pull(hub.db, known_addresses(hub.db))
    assert (visit.stored, asked, len(hub.stored())) == (1, [106], 102)
    assert hub.statuses() == [("a house", "red")]


def test_a_card_restored_from_a_copy_hides_no_red_behind_a_used_number(hub, tmp_path):
    node = hub.node(url=None)
    node.add(summary("green", event="before"))
    with node.listening() as address:
        list(pull(hub.db, [address]))
        node.outbox = Outbox(StateFolder(tmp_path / "restored"))
        assert node.add(summary("red", event="after")).number == 1
        list(pull(hub.db, [address]))
    assert hub.status(node) == "red"


def test_one_bad_node_does_not_spoil_the_round(hub):
    good, revoked = hub.stranger(url=None), hub.node(url=None)
    foreign = hub.stranger(url=None, token=Token(os.urandom(15), os.urandom(32)).text())
    identity.revoke(hub.db, revoked.key.node_id, hub.clock())
    good.outbox.add(summary("red", node=good.key.node_id, event="unsigned"), None)
    for node in (good, revoked, foreign):
        node.add(summary("yellow"))
    with contextlib.ExitStack() as stack:
        servers = [node.listening() for node in (good, revoked, foreign)]
        servers += [serving(HTMLResponse("a printer")), serving(HTMLResponse("x" * 100_000))]
        addresses = list(map(stack.enter_context, servers))
        with serving(HTMLResponse("")) as stopped:
            addresses.append(stopped)
        visits = {visit.address: visit for visit in pull(hub.db, addresses)}
    first, *others = (visits[address] for address in addresses)
    assert (first.stored, first.missing, first.refused) == (
        1,
        "1",
        ["1: the summary is not signed"],
    )
    reasons = ("revoked", "does not trust this hub", "not a yure node", "longer than", "refused")
    for visit, reason in zip(others, reasons, strict=True):
        assert reason in visit.error
    assert len(hub.stored()) == 1


def test_a_pull_brings_a_requested_waveform(hub):
    node = hub.node(url=None)
    node.add(summary("red", event="main"))
    node.events["main"] = Record(("L0_x",), np.ones((1, 100)), 100.0)
    with node.listening() as address:
        list(pull(hub.db, [address]))
        (earthquake,) = hub.get(f"/v1/houses/{node.house_id}").json()["earthquakes"]
        waveforms.request(hub.db, *earthquake["summaries"])
        list(pull(hub.db, [address]))
    assert waveforms.read(hub.db, *earthquake["summaries"]) == node.link.waveform("main")[0]


def test_the_node_answers_only_a_fresh_call_signed_by_its_hub(hub):
    node, clock = hub.node(url=None), Clock()
    node.add(summary("red"))
    with (
        node.listening(clock=clock) as address,
        hub.node(url=None).listening(clock=clock) as neighbour,
        httpx.Client(base_url=f"{address}/v1/link/", trust_env=False) as client,
    ):
        for name in ("enrolment", "outbox", "heartbeat", "waveform"):
            assert client.get(name).status_code == 401
        refused = client.post("receipts", content=b"\x81\xa7numbers\x91\x01")
        assert (refused.status_code, len(node.outbox.waiting())) == (401, 1)

        challenge = refused.headers["WWW-Authenticate"].split()[1]
        call = pull_request(challenge, "GET", "/v1/link/outbox?after=0", b"")

        def answer(url, key):
            headers = {"Authorization": f"Yure {challenge} {key.sign(call).hex()}"}
            return client.get(url, headers=headers).status_code

        key = identity.hub_key(hub.db)
        assert answer("outbox?after=0", key) == 200
        assert answer("outbox?after=0", node.key) == 401
        assert answer("enrolment?after=0", key) == 401
        assert answer(f"{neighbour}/v1/link/outbox?after=0", key) == 401
        clock.now_s += 241
        assert answer("outbox?after=0", key) == 401
