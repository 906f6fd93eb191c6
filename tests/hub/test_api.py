"""Lists, exports, metrics and the webhook."""

import csv
import hmac
import html
import io
import json
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from support.hubs import serving
from yure_hub import webhook
from yure_hub.store import alerts
from yure_hub.web import pages

TOWN = [  # worst first
    ("サクラ 1", "red", 0.09),
    ("サクラ 2", "red", 0.04),
    ("100% wood", "yellow", 0.01),
    ("Momiji", "unknown", None),
    ("Kaede 1", "green", 0.002),
    ("Kaede 2", "green", 0.002),
]


@pytest.fixture
def town(hub):
    for at in (4, 1, 3, 5, 0, 2):
        name, verdict, drift = TOWN[at]
        hub.send(hub.node(name, (35 + at / 100, 137.0)), verdict, drift=drift)
    return hub


def test_pages_of_the_list_join_up_worst_first(town):
    for scope in ({}, {"earthquake": town.earthquakes()[0]["id"]}):
        names, page = [], {"next": ""}
        while page["next"] is not None:
            page = town.get("/v1/houses", limit=1, after=page["next"], **scope).json()
            names += [house["name"] for house in page["houses"]]
        assert names == [name for name, _, _ in TOWN]


def test_filters(town):
    for scope in ({}, {"earthquake": town.earthquakes()[0]["id"]}):
        for query, expected in [
            ({"status": "Yellow, unknown"}, [2, 3]),
            ({"name": "ｻｸﾗ　２"}, [1]),
            ({"name": "kaede"}, [4, 5]),
            ({"name": "%"}, [2]),
            ({"name": "' OR 1=1 --\0"}, []),
            ({"box": "35.005,136,35.025,138", "status": "red"}, [1]),
        ]:
            assert town.statuses(**query, **scope) == [TOWN[at][:2] for at in expected]


def test_a_bad_query_is_named(hub):
    bad = {
        "status": "blue",
        "limit": "1001",
        "box": "nan,0,1,1",
        "after": "x",
        "earthquake": "9" * 30,
    }
    for name, value in bad.items():
        answer = hub.viewer.get("/v1/houses", params={name: value})
        assert (answer.status_code, name in answer.json()["error"]) == (400, True)
    for path in ("/v1/houses?earthquake=999999", "/v1/houses/999999", "/houses/999999", "/nowhere"):
        assert hub.viewer.get(path).status_code == 404


def test_the_csv_opens_in_japanese_excel_and_names_stay_text(hub):
    guarded = ["=1+1", "+81", "-2", "@SUM(A1)", "＝A1", " =A1", "3-12", "0012"]
    untouched = ["髙﨑邸", 'a "b", c', "Sakura 3-12"]
    for name in guarded + untouched:
        hub.send(hub.node(name), "red")
    data = hub.get("/v1/houses.csv", lang="ja").content
    assert data.startswith(b"\xef\xbb\xbf") and data.endswith(b"\r\n")
    rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))
    assert [row["name"] for row in rows] == [f"'{name}" for name in guarded] + untouched
    assert (rows[0]["peak_drift_ratio"], rows[0]["status_text"]) == ("0.05", "大きな損傷のおそれ")


def test_geojson_gives_longitude_first_and_keeps_houses_without_a_position(hub):
    assert hub.get("/v1/houses.geojson").json()["features"] == []
    hub.send(hub.node(position=(35.5, 137.25)), "red")
    hub.node()
    hub.node(position=(0.0, 0.0))
    first, *others = hub.get("/v1/houses.geojson").json()["features"]
    assert first["geometry"] == {"type": "Point", "coordinates": [137.25, 35.5]}
    assert first["properties"]["status"] == "red"
    assert [feature["geometry"] for feature in others] == [None, None]


def test_a_summary_gives_a_position_only_to_a_house_that_has_none(hub):
    for name, position in (("by GPS", (None, None)), ("surveyed", (36.0, 138.0))):
        hub.send(hub.node(name, position), "red", position_deg=(35.0, 137.0))
    earthquake = hub.earthquakes()[0]["id"]
    assert hub.statuses(box="34.9,136.9,35.1,137.1", earthquake=earthquake) == [("by GPS", "red")]


def test_long_lists_go_on_from_page_to_page(hub, monkeypatch):
    monkeypatch.setattr(pages, "_ROWS", 2)
    monkeypatch.setattr(pages, "_QUAKES", 2)
    for n in range(5):
        hub.send(hub.node(), "green", 900 * n)
    for path, link in (
        ("/", "/houses/"),
        ("/fleet?group=all", "/houses/"),
        ("/earthquakes", "/?earthquake="),
    ):
        found, url = [], hub.viewer.base_url.join(path)
        while url:
            body = html.unescape(hub.viewer.get(url).text)
            found += re.findall(rf'<a href="{re.escape(link)}(\d+)', body)
            following = re.search('rel="next" href="([^"]+)"', body)
            url = following and url.join(following[1])
        assert len(found) == len(set(found)) == 5, path


def test_metrics_count_summaries_and_houses(hub):
    def samples():
        families = text_string_to_metric_families(hub.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    before = samples()
    hub.send(hub.node(), "red")
    hub.post(b"junk")
    after = samples()
    for key in (("yure_hub_summaries_total", "stored"), ("yure_hub_summaries_total", "refused")):
        assert after[key] - before.get(key, 0) == 1
    assert after["yure_hub_houses", "red"] == after["yure_hub_nodes", "all"] == 1


def test_the_webhook_gets_each_worsening_signed_and_again_until_it_is_taken(hub):
    calls = []

    async def receive(request):
        calls.append((await request.body(), request.headers["Yure-Signature"]))
        return Response(status_code=500 if len(calls) == 1 else 204)

    with serving(Starlette(routes=[Route("/", receive, methods=["POST"])])) as url:
        alerts.set_webhook(hub.db, url, "secret")
        hub.send(hub.node("calm"), "green")
        node, _ = hub.node("Sakura"), hub.node("fallen")
        for revision, verdict in enumerate(("yellow", "yellow", "red", "red")):
            hub.send(node, verdict, event="main", revision=revision)
        hub.pass_time(20)
        delivered = [webhook.deliver(hub.db, hub.clock() + s) for s in (0, 0, 700, 1400)]
    assert delivered == [False, False, True, False]
    first, (body, signature) = calls
    assert first == (body, signature)
    assert signature == "sha256=" + hmac.new(b"secret", body, "sha256").hexdigest()
    sent = [(alert["name"], alert["status"]) for alert in json.loads(body)["alerts"]]
    assert sent == [("Sakura", "red"), ("fallen", "silent"), ("Sakura", "yellow")]
