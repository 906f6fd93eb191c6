"""The node's link against a real hub."""

import gzip
import subprocess
import threading

import numpy as np
import pytest
from starlette.responses import HTMLResponse

from support.hubs import Clock, hidden_fields, serving, summary, wait_until
from yure.errors import YureError
from yure.link.link import Link
from yure.model.heartbeat import Heartbeat
from yure.model.record import Record
from yure.model.summary import unpack
from yure.wording.notes import note
from yure_hub.store import identity
from yure_hub.web.app import create_app
from yure_tools import read_record


def test_a_new_node_enrols_and_sends_the_worst_news_first(hub):
    node = hub.stranger("Sakura")
    for verdict in ("green", "yellow", "unknown", "red"):
        node.add(summary(verdict))
    node.link.flush()
    sent = [unpack(data).result.verdict for data in hub.stored()]
    assert sent == ["red", "yellow", "unknown", "green"]
    assert hub.statuses() == [("Sakura", "red")]
    status = node.link.status()
    assert (status.enrolled, status.last_error, status.pending) == (True, None, 0)


def test_the_loop_wakes_for_a_new_summary_and_stops_when_told(hub):
    node, stop = hub.stranger(), threading.Event()
    loop = threading.Thread(target=node.link.run, args=(stop,))
    loop.start()
    try:
        wait_until(lambda: "No fault reported" in hub.get("/fleet", group="all").text)
        node.add(summary("red"))
        wait_until(hub.stored)
    finally:
        stop.set()
        loop.join()


def test_a_token_admits_one_key_only_and_not_for_ever(hub):
    first = hub.stranger()
    first.link.flush()
    Link(first.key, first, first.token, hub.url).flush()  # the same node after a restart
    cancelled, expired = hub.stranger(), hub.stranger()
    identity.revoke(hub.db, cancelled.token, hub.clock())
    for node in (hub.stranger(token=first.token), cancelled, expired):
        hub.clock.now_s += 366 * 86400 * (node is expired)
        with pytest.raises(YureError, match="401: the token is used, expired"):
            node.link.flush()
    assert len(hub.statuses()) == 1


def test_an_enrolment_must_be_signed_by_its_own_key(hub):
    enrolment = hub.stranger("Sakura").link.enrolment()
    assert hub.post(enrolment.replace(b"Sakura", b"Momiji"), "/v1/enrolments").status_code == 401
    for junk in (enrolment[:40], b"\x91" * 60_000, b"\x81\xa1x" * 20_000):
        assert hub.post(junk, "/v1/enrolments").status_code == 400
    assert hub.post(enrolment, "/v1/heartbeats").status_code == 400
    assert hub.statuses() == []


def test_a_refused_summary_blocks_nothing_and_is_kept_for_later(hub):
    clock = Clock()
    node = hub.stranger(clock=clock)
    node.outbox.add(summary("red", node=node.key.node_id, event="unsigned"), None)
    node.add(summary("yellow"))
    with pytest.raises(YureError, match=r"summary 1 was not stored.*not signed"):
        node.link.flush()
    assert [unpack(data).number for data in hub.stored()] == [2]
    assert [entry.number for entry in node.outbox.waiting()] == [1]
    assert "Summaries not received: 1" in hub.get("/fleet").text
    assert 8 <= node.link.step() <= 16


def test_a_sign_in_page_is_no_acknowledgement_and_the_waits_grow_with_jitter(hub):
    with serving(HTMLResponse("Welcome to the hotel's Wi-Fi")) as url:
        node = hub.node(url=url)
        node.link.note_contact()
        node.add(summary("red"))
        waits_s = [node.link.step() for _ in range(12)]
    assert len(node.outbox.waiting()) == 1
    assert "not as a yure hub" in node.link.status().last_error
    for failures, wait_s in enumerate(waits_s, 1):
        assert min(2**failures, 120) / 2 <= wait_s <= min(2**failures, 120)
    assert len(set(waits_s)) == 12


def test_https_is_spoken_only_to_a_hub_whose_certificate_is_trusted(hub, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = (
        "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hub -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    with serving(create_app(hub.db), ssl_keyfile=key, ssl_certfile=certificate) as url:
        url = url.replace("http:", "https:")
        with pytest.raises(YureError, match="certificate verify failed"):
            hub.stranger(url=url).link.flush()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        hub.stranger("Sakura", url=url).link.flush()
    assert hub.statuses() == [("Sakura", "quiet")]


def test_a_heartbeat_brings_health_and_follows_the_house(hub):
    node = hub.stranger("unnamed")
    node.link.flush()
    assert "No node is in this group" in hub.get("/fleet").text
    node.house = hub.stranger("Sakura", (35.0, 137.0)).house
    node.health = Heartbeat(verdict="red", problems=(note("future.fault", sensor="L1"),))
    node.link.flush()
    assert "future.fault sensor=L1" in hub.get("/fleet", group="faulty").text
    assert "Its lamp" in hub.get("/fleet").text
    assert hub.statuses(box="34,136,36,138") == [("Sakura", "red")]
    assert "Sakura" not in hub.get("/fleet", group="off_line").text
    hub.pass_time(3600)
    assert "Sakura" in hub.get("/fleet", group="off_line").text


def test_a_waveform_is_fetched_from_behind_a_router(hub, tmp_path):
    node, admin = hub.node(), hub.session()
    values = np.random.default_rng(0).normal(size=(2, 30_000))
    values[0, 7] = np.nan
    node.add(summary("red", event="main"))
    node.link.flush()
    node.events["main"] = Record(("L0_x", "一階_x"), values, 250.0)
    unasked, headers = node.link.waveform("main")
    assert hub.anyone.post("/v1/waveforms", content=unasked, headers=headers).status_code == 403

    (summary_id,) = hub.get(f"/v1/houses/{node.house_id}").json()["earthquakes"][0]["summaries"]
    path, page = f"/summaries/{summary_id}/waveform", f"/houses/{node.house_id}"
    admin.post(path, data=hidden_fields(admin.get(page)))
    forged = gzip.compress(b"time [s]\n")
    assert hub.anyone.post("/v1/waveforms", content=forged, headers=headers).status_code == 400
    kept = node.events.pop("main")
    node.link.flush()
    assert "could not supply" in admin.get(page).text

    node.events["main"] = kept
    admin.post(path, data=hidden_fields(admin.get(page)))
    node.link.flush()
    (tmp_path / "record.csv.gz").write_bytes(hub.get(f"/v1{path}").content)
    record = read_record([tmp_path / "record.csv.gz"])
    assert (record.names, record.rate_hz) == (kept.names, pytest.approx(250))
    np.testing.assert_allclose(record.values, values, atol=1e-6)
