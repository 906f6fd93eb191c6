"""What is mended from the page, and what the lamp tells a family, on a real node."""

import re
import socket

import pytest
from msgspec.structs import replace

from support.installation import SQUARE, one_node
from support.pages import Browser, damage
from support.timeservers import eventually, free_port
from yure.link.settings import HubSettings
from yure.model.house import House, Sensor, Storey
from yure.node.hub_choice import with_chosen_hub
from yure.provision.access import CODE_FILE, parse_access
from yure_tools.local_hub import LocalHub

SECOND = "7K3M-9Q0D-24H1"
SENSORS = (Sensor("L0", 0), Sensor("L1", 1))
HOUSE = House("さくら", "wood", (Storey(2.85),), SENSORS, x_bearing_deg=80)


@pytest.fixture
def lead(tmp_path):
    table = {"inspector_code": SECOND, "lamp": {"emulate": True}}
    with one_node(tmp_path, table, L0=(0, SQUARE), L1=(1, SQUARE)) as (site, running):
        running.node.save_house(HOUSE)
        site.clock.speed = 4.0
        yield running


def flashes(node):
    """Waits for two flashes, and gives the outputs that came on."""
    names = {
        getattr(node.settings.lamp, f"{n}_pin"): n for n in ("green", "yellow", "red", "buzzer")
    }
    changes = node.lamp.pins.changes
    changes.clear()
    eventually(lambda: sum(high for _, _, high in list(changes)) >= 2)
    return {names[pin] for _, pin, high in list(changes) if high}


def test_the_lamp_shows_life_and_the_need_of_care_and_the_button_only_mutes(lead):
    node, family = lead.node, Browser(lead, lead.code)
    eventually(lambda: flashes(node) == {"green"})
    node.sampler.emulators["L1"].unplug()
    eventually(lambda: flashes(node) == {"yellow"})
    eventually(lambda: "小屋梁のセンサーから信号が届いていません" in family.text("/?lang=ja"))
    damage(node)
    eventually(lambda: node.lamp.sounding)
    node.lamp.button.press()
    eventually(lambda: not node.lamp.sounding and node.annunciator.sounding is None)
    assert [pin for pin, high in node.lamp.pins.levels.items() if high] == [13]
    assert family.shown() == ["red"]
    # 285 cm at 1/19, and at the limit of 1/20.
    assert re.search(r"1階が東西方向に約15\.0 cm傾いたままで、目安の14\.[23] cm", family.text("/"))


def test_no_house_with_a_lamp_is_signed_off_until_it_has_been_seen(lead):
    inspector, node = Browser(lead, SECOND), lead.node

    def finding(**answer):
        assert inspector.post("/page/install/lamp", **answer) == 303
        return re.search(r'data-finding="checks.(\w+)', inspector.text("/page/install/lamp"))[1]

    inspector.post("/page/install/record", installer="A", contact="<000-1234>")
    assert 'red" data-finding="checks.lamp_untested' in inspector.text("/page/install/record")
    assert "&lt;000-1234&gt;" in Browser(lead, lead.code).text("/page/sheet")
    node.lamp.pins.changes.clear()
    assert inspector.post("/page/install/lamp", action="light") == 303
    eventually(lambda: (26, True) in [change[1:] for change in list(node.lamp.pins.changes)])
    lights = {"green": "on", "yellow": "on", "red": "on"}
    assert finding(green="on", buzzer="on") == "lamp_dark"
    assert finding(**lights) == "lamp_silent"
    assert finding(**lights, buzzer="on") == "lamp_no_button"
    node.lamp.button.press()
    eventually(lambda: node.lamp.presses)
    assert finding(**lights, buzzer="on") == "lamp_ok"
    assert finding(action="none") == "lamp_none"


def test_a_new_label_ends_the_old_one_and_keeps_the_inspectors_code(lead):
    family, inspector = Browser(lead, lead.code), Browser(lead, SECOND)
    assert "Max-Age=34560000" in family.client.get("/").headers["set-cookie"]
    label = inspector.client.post("/page/label", data=inspector.hidden).text
    (code,) = re.findall(r'class="code">([\w-]{14})<', label)
    assert family.client.get("/").status_code == 401
    assert lead.client().post("/page/sign-in", data={"code": lead.code}).status_code == 401
    assert "A label with a new code" in Browser(lead, code).text("/page/log")
    kept = parse_access((lead.node.state.root / CODE_FILE).read_bytes())
    assert kept.accepts(code) and kept.accepts_inspector(SECOND)


@pytest.mark.e2e
def test_a_lead_is_given_a_hub_and_then_another(lead, tmp_path):
    inspector, card = Browser(lead, SECOND), lead.node.settings
    damage(lead.node)

    def move(url, token=""):
        return inspector.client.post(
            "/page/hub", data=inspector.hidden | {"url": url, "token": token}
        )

    def has_red(hub):
        return [(house["name"], house["status"]) for house in hub.houses()] == [("さくら", "red")]

    with LocalHub(tmp_path / "old") as old, LocalHub(tmp_path / "new") as new:
        assert "mistyped" in move(old.url).text
        assert "starts with https" in move("ftp://127.0.0.1").text
        assert move(old.url, *old.tokens()).status_code == 303
        eventually(lambda: has_red(old))
        assert "does not admit" in move(new.url).text
        assert "no hub answers" in move(f"http://127.0.0.1:{free_port(socket.SOCK_STREAM)}").text
        assert with_chosen_hub(card).hub.url == old.url
        token, spare = new.tokens(2)
        assert move(new.url, token).status_code == 303
        eventually(lambda: has_red(new))
        assert move(new.url.replace("127.0.0.1", "localhost")).status_code == 303
    assert "localhost" in with_chosen_hub(card).hub.url
    newer_card = replace(card, hub=HubSettings(old.url, spare))
    assert with_chosen_hub(newer_card) == newer_card
