"""Families and staff are told through a real SMTP server, and a gateway on loopback."""

import email
import email.policy
import socket
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from support.hubs import serving
from support.offices import installed
from yure.errors import InputError
from yure_hub.notices import channels, digest, families
from yure_hub.store.office_tables import households


class Inbox(list):
    is_down = False

    async def handle_DATA(self, server, session, envelope):
        if self.is_down:
            return "451 try later"
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        body = mail.get_body(("plain",)).get_content()
        self.append(SimpleNamespace(to=envelope.rcpt_tos, subject=mail["Subject"], body=body))
        return "250 OK"

    def subjects(self, address):
        return [mail.subject for mail in self if mail.to == [address]]


@pytest.fixture
def inbox():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    inbox = Inbox()
    inbox.url = f"mailto://127.0.0.1:{port}?from=hub@example.org&format=text"
    server = Controller(inbox, "127.0.0.1", port, ready_timeout=60)
    server.start()
    yield inbox
    server.stop()


def tell(hub, after_s=0.0):
    hub.clock.now_s += after_s
    while families.deliver(hub.db, hub.clock()):
        pass
    digest.deliver(hub.db, hub.clock())


def test_each_family_hears_once_of_its_own_house_and_staff_get_a_digest(hub, inbox):
    red, silent, green = installed(hub)
    channels.add(hub.db, "mail", inbox.url)
    channels.add(hub.db, "staff", f"{inbox.url}&to=city@example.org", lang="en")
    channels.add(hub.db, "staff", f"{inbox.url}&to=other@example.org", "乙ホーム")
    hub.tell([red, silent, green], "green", 3 * 86400, intensity=2.0)
    tell(hub, 60)
    assert inbox == []

    hub.send(red, "red", intensity=6.3)
    hub.send(green, "green", intensity=6.3)
    tell(hub)
    hub.pass_time(digest.GATHER_S)
    tell(hub)
    assert inbox.subjects("two@example.org") == []  # its summary may yet come
    for _ in range(3):
        tell(hub, 10)
    assert inbox.subjects("one@example.org") == ["ご自宅の判定: 赤（大きな損傷のおそれ）"]
    assert [s.partition(" (")[0] for s in inbox.subjects("two@example.org")] == [
        "Your house: Silent"
    ]
    assert inbox.subjects("three@example.org") == ["ご自宅の判定: 緑（損傷の検出なし）"]
    assert inbox.subjects("city@example.org") == ["Newly awaiting a visit: Red 1, Silent 1"]
    (body,) = (mail.body for mail in inbox if mail.to == ["city@example.org"])
    assert "Silent: 002" in body and "甲野" not in body
    assert len(inbox) == 4

    hub.inspect(red, "yellow")
    tell(hub, digest.PERIOD_S)
    assert (len(inbox), inbox[-1].subject) == (5, "ご自宅の判定: 黄（要注意）")


def test_a_notice_is_tried_again_and_then_says_what_holds(hub, inbox):
    _, node, _ = installed(hub)
    channels.add(hub.db, "mail", inbox.url)
    channels.add(hub.db, "staff", f"{inbox.url}&to=city@example.org")
    inbox.is_down = True
    hub.send(node, "yellow", intensity=4.0)
    for _ in range(2):
        tell(hub, 200)
    assert [channel["failing"] for channel in channels.listed(hub.db)] == [1, 1]
    hub.send(node, "red", intensity=4.0)
    inbox.is_down = False
    for _ in range(3):
        tell(hub, 3600)
    assert inbox.subjects("two@example.org") == ["Your house: Red (Severe damage is likely)"]
    assert len(inbox.subjects("city@example.org")) == 1


def test_a_night_of_aftershocks_brings_few_notices_and_bad_news_never_waits(hub, inbox):
    _, node, _ = installed(hub)
    channels.add(hub.db, "mail", inbox.url)
    for shock in range(24):  # each is first yellow, and then revised to green
        start_s = hub.clock() - 45
        for revision, verdict in enumerate(("yellow", "green")):
            hub.tell([node], verdict, start_s=start_s, event=f"e{shock}", revision=revision)
            tell(hub)
            assert verdict == "green" or "Yellow" in inbox[-1].subject
        hub.clock.now_s += 900
    assert len(inbox) <= 7
    hub.hear(node)
    tell(hub, 8 * 3600)
    assert "Green" in inbox[-1].subject


def test_a_gateway_gets_mobile_numbers_and_no_text_of_the_register_becomes_an_address(hub):
    got = []

    async def gateway(request):
        got.append((request.url.path, (await request.json())["to"]))
        return Response()

    nodes = installed(hub)
    with serving(Starlette(routes=[Route("/{any}", gateway, methods=["POST"])])) as url:
        address = url.replace("http", "json")
        with hub.db.write() as connection:  # past the import, which refuses them
            odd = {"mail": f"{address}/other", "line_id": "U&:x=1"}
            connection.execute(households.update().values(odd))
        for kind in channels.FIELDS:
            channels.add(hub.db, kind, f"{address}/{kind}?:to={{to}}")
        hub.tell(nodes, "red")
        tell(hub)
    assert sorted(got) == [("/sms", "+818022220003"), ("/sms", "+819011110001")]


@pytest.mark.parametrize(
    "url",
    [
        "nothing",
        "mailto://127.0.0.1?from=a@example.org&to=b@example.org",
        "mailto://127.0.0.1/b@example.org?from=a@example.org",
        "json://{to}/",
    ],
)
def test_an_address_that_would_misdirect_families_notices_is_refused(url):
    with pytest.raises(InputError):
        channels.add(None, "mail", url)
