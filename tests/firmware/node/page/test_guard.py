"""Who may see and change what, on a real node's server."""

import re

import pytest
from markupsafe import escape

from support.installation import SQUARE, one_node
from support.timeservers import eventually
from yure.model.ambient_status import AmbientStatus, AxisTrend
from yure.model.house import House, Sensor, Storey
from yure.node.page.throttle import Throttle
from yure.provision.access import CODE_FILE, code_file, new_code, parse_access

HOUSE = {
    **{"name": "Sakura", "structure": "wood", "storeys": "1", "height_m1": "2.9"},
    **{"sensor1": "L0", "level1": "0", "mount1": "floor"},
}


@pytest.fixture
def lead(tmp_path):
    with one_node(tmp_path, L0=(0, SQUARE)) as (_, running):
        yield running


def signed_in(lead):
    client = lead.client()
    assert client.post("/page/sign-in", data={"code": lead.code}).status_code == 303
    return client, re.search(r'name="csrf" value="(\w+)"', client.get("/page/install/house").text)[
        1
    ]


def test_without_the_code_only_the_style_and_script_are_served(lead):
    with lead.client() as client:
        answers = {
            (method, route.path): client.request(
                method, re.sub("{.*}", "x", route.path)
            ).status_code
            for route in lead.routes()
            for method in route.methods - {"HEAD"}
        }
        client.cookies[next(iter(signed_in(lead)[0].cookies))] = "abc." + "0" * 64
        assert client.get("/").status_code == 401
    opened = {path for (_, path), status in answers.items() if status != 401}
    assert opened == {"/page/page.css", "/page/page.js"}
    assert len(answers) > 20


def test_a_form_needs_its_own_sessions_token_and_origin(lead):
    (client, token), (_, other_token) = signed_in(lead), signed_in(lead)

    def post(headers=None, **fields):
        return client.post("/page/install/house", data=HOUSE | fields, headers=headers).status_code

    assert [post(), post(csrf=other_token), post(csrf="é")] == [403] * 3
    assert post({"Origin": "http://127.0.0.1:1"}, csrf=token) == 403
    assert post(csrf=token, remarks="x" * 70_000) == 413
    assert post(csrf=token, storeys="9" * 5000, level1="-1") == 400
    assert lead.node.house is None
    assert post({"Origin": lead.url}, csrf=token) == 303
    assert lead.node.house.name == "Sakura"
    assert client.get("/page/events/%2e%2e").status_code == 404
    assert "frame-ancestors 'none'" in client.get("/").headers["content-security-policy"]


def test_no_house_is_signed_off_without_the_tap_test(lead):
    client, token = signed_in(lead)
    client.post("/page/install/house", data=HOUSE | {"csrf": token})
    assert client.post("/page/install/record", data={"csrf": token}).status_code == 400
    client.post("/page/install/record", data={"csrf": token, "installer": "A"})
    assert "Not commissioned" in client.get("/page/install/record").text
    assert "has not been signed off" in client.get("/").text
    assert client.post("/page/inspected", data={"csrf": token, "seen": "x red"}).status_code == 409


def test_a_sensor_mapped_by_hand_survives_the_form(lead):
    slab = Sensor("slab", 0, x="L0_y", y="-L0_x", z="L0_z")
    lead.node.save_house(House("Sakura", "wood", (Storey(2.9),), (slab, Sensor("gone", 1))))
    client, token = signed_in(lead)
    client.post("/page/install/house", data=HOUSE | {"csrf": token, "sensor1": "slab"})
    assert lead.node.house.sensors == (slab,)


def test_the_household_is_told_of_a_dead_sensor_and_a_lasting_change(lead, monkeypatch):
    client, token = signed_in(lead)
    client.post("/page/install/house", data=HOUSE | {"csrf": token})
    assert "may miss an earthquake" not in client.get("/").text
    lead.node.sampler.emulators["L0"].unplug()
    eventually(lambda: "may miss an earthquake" in client.get("/").text)

    fallen = AxisTrend(1.8e9, "ambient", 3.6, 3.6, baseline_hz=4.0, change_ratio=-0.1)
    status = AmbientStatus(1.8e9, fallen)
    monkeypatch.setattr(lead.node.ambient, "status", lambda: status)
    assert str(escape(status.notes()[0].text("ja"))) in client.get("/?lang=ja").text
    assert client.post("/page/baseline", data={"csrf": token}).status_code == 303


def test_guessing_is_slowed_but_an_open_session_goes_on(lead):
    household, _ = signed_in(lead)
    with lead.client() as client:
        tries = [client.post("/page/sign-in", data={"code": new_code()}) for _ in range(5)]
        blocked = client.post("/page/sign-in", data={"code": lead.code})
    assert [response.status_code for response in (*tries, blocked)] == [401] * 5 + [429]
    assert 0 < int(blocked.headers["retry-after"]) <= 30
    assert household.get("/page/install/house").status_code == 200


def test_a_damaged_code_file_gives_a_new_code_and_no_open_door(lead, caplog):
    path = lead.node.state.root / CODE_FILE
    path.write_bytes(b"\xff{")
    lead.routes()
    code, second = (re.search(r"(\w{4}-){2}\w{4}$", line)[0] for line in caplog.messages[-2:])
    access = parse_access(path.read_bytes())
    assert (access.accepts_inspector(second), access.accepts_inspector(code)) == (True, False)
    assert (access.accepts(code), access.accepts(lead.code), access.accepts("")) == (
        True,
        False,
        False,
    )
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_code_is_taken_however_it_is_typed_and_is_not_stored():
    content = code_file("7K3M-9Q0D-24H1")
    assert b"7K3M" not in content
    access = parse_access(content)
    assert all(map(access.accepts, ("7k3m 9qod 24hl", "７Ｋ３Ｍー９Ｑ０Ｄー２４Ｈ１")))
    assert not access.accepts("7K3M-9Q0D-24H2")


def test_the_throttle_refills_and_keeps_addresses_apart():
    now_s = [100.0]
    throttle = Throttle(burst=2, every_s=10, now_s=lambda: now_s[0])
    for _ in range(2):
        assert throttle.wait_s("a") == 0
        throttle.spend("a")
    assert (throttle.wait_s("a"), throttle.wait_s("b")) == (10, 0)
    now_s[0] += 10
    assert throttle.wait_s("a") == 0
