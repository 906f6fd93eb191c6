"""Old and new at work together, each way round."""

import re
import shutil
import time
from contextlib import ExitStack

import numpy as np
import pytest

from support.timeservers import chrony_client, chrony_server
from upgrade.promises import drifts
from upgrade.releases import FIRST, HOUSE, TODAY, eventually, hub_login, outbox, submit
from yure import read_summary
from yure_tools import read_record

BOTH_WAYS = [(FIRST, TODAY), (TODAY, FIRST)]
PASSWORD = "correct horse battery staple"


@pytest.mark.parametrize(("node", "hub"), BOTH_WAYS, ids=lambda release: release.name)
def test_node_and_hub(node, hub, lived_in, records, tmp_path):
    state = shutil.copytree(lived_in.inspected, tmp_path / "state")
    database = ("--db", tmp_path / "hub.sqlite")
    hub("hub", "user", "office", "--role", "admin", *database, input=PASSWORD)
    token, key = (hub("hub", *words, *database).strip() for words in (["token"], ["key", "office"]))
    with hub.hub(database[1], tmp_path) as served:
        api, pushing = served.client(key), ("--state", state, "--hub", served.url, "--token", token)
        (result,) = node.json("replay", HOUSE, records.red, *pushing)
        assert not list(state.glob("outbox/*.waiting.*"))
        house = api.get("/v1/houses/1").json()
        assert (house["name"], house["status"]) == ("Two-storey wooden house", "red")
        stored = [api.get(f"/v1/summaries/{n}").content for n in range(1, 5)]
        assert sorted(stored) == sorted(outbox(state))
        ids = [stored.index(data) + 1 for data in outbox(state)]
        (newest,) = (quake for quake in house["earthquakes"] if ids[3] in quake["summaries"])
        assert newest["result"]["verdict"] == result["verdict"] == "red"
        assert drifts(newest["result"]) == pytest.approx(drifts(result), rel=1e-3)

        # The waveform of an event from before the upgrade. A heartbeat's answer asks for it.
        waveform = f"/summaries/{ids[1]}/waveform"
        office = hub_login(served, "office", PASSWORD)
        assert submit(office, "/houses/1", waveform).status_code == 303
        with node.node(tmp_path, hub={"url": served.url, "token": token}):
            answer = eventually(lambda: (got := api.get(f"/v1{waveform}")).is_success and got)
        (tmp_path / "red.csv.gz").write_bytes(answer.content)
        record, summary = read_record(tmp_path / "red.csv.gz"), read_summary(outbox(state)[1])
        assert record.values.shape == (9, round(summary["duration_s"] * record.rate_hz))
        assert np.abs(record.values[:2]).max() == pytest.approx(22 / 1.1, rel=0.03)

        node("replay", HOUSE, records.green, "--state", state)
        with node.node(tmp_path, hub={"token": token}) as pulled:
            (visit,) = hub.json("hub", "pull", pulled.url, *database)
        assert (visit["stored"], visit["refused"]) == (1, [])
        assert api.get("/v1/summaries/5").content == outbox(state)[4]
        assert not list(state.glob("outbox/*.waiting.*"))
        # The running node's health was understood: its frequency fell from 5.43 Hz to 4.56 Hz.
        assert re.search(r"\b16(\.0)?\s?%", office.get("/houses/1").text)
        assert office.get("/fleet").status_code == 200


def test_lead_and_peer(records, tmp_path):
    """The earthquake takes real time, so both houses go through it at once."""
    (tmp_path / "house.key").write_text("a key for this house only")
    with ExitStack() as stack:
        server = stack.enter_context(chrony_server())
        clock = stack.enter_context(chrony_client(server.port)).wait_for_lock(0.001)
        common = {
            "house_key_file": "../house.key",
            "time": {"chrony_socket": clock.socket, "ntp_server": f"127.0.0.1:{server.port}"},
            "emulate": {"record": str(records.green), "start_utc_s": time.time() + 60},
        }
        leads = {}
        for lead, peer in BOTH_WAYS:
            upstairs = peer.node(tmp_path / peer.name, ["L1", "L2"], role="peer", **common)
            table = {"house": str(HOUSE), "peers": [stack.enter_context(upstairs).url]}
            folder = tmp_path / f"lead-{lead.name}"
            leads[lead] = stack.enter_context(lead.node(folder, ["L0"], **table, **common))
        expected = {lead: drifts(lead.json("analyze", HOUSE, records.green)) for lead in leads}
        for lead, node in leads.items():
            state = node.config.with_name("state")
            summary = read_summary(eventually(lambda state=state: outbox(state))[-1])
            # Green needs every floor's samples, and a bound between the two nodes' clocks.
            assert summary["verdict"] == "green", (lead.name, summary["reasons"])
            assert drifts(summary) == pytest.approx(expected[lead], rel=0.1), lead.name
        for lead, node in leads.items():
            upstairs = {(topic, name) for topic in ("signal", "selftest") for name in ("L1", "L2")}
            assert upstairs <= lead.passed_checks(node), lead.name
