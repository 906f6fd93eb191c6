"""Lists that change while they are read, long sequences, and counts from the tallies."""

import random
import re
from collections import Counter

import pytest

from support.hubs import iso, street
from yure_hub.store import house_history, triage
from yure_hub.web import house_map


@pytest.mark.parametrize("in_quake", [False, True])
def test_each_house_is_on_exactly_one_page_however_the_list_changes(hub, in_quake):
    nodes, draw = street(hub, 12), random.Random(1)
    hub.tell(nodes[:9], "yellow", intensity=4.0, event="main")
    scope = {"earthquake": hub.earthquakes()[0]["id"]} if in_quake else {}
    seen, page, revision = [], {"next": ""}, 0
    while page["next"] is not None:
        page = hub.get("/v1/houses", limit=2, after=page["next"], **scope).json()
        seen += [house["id"] for house in page["houses"]]
        for verdict in ("red", "green"):
            revision += 1
            moving = [nodes[-1], nodes[-2], nodes[-3]] if revision == 1 else draw.sample(nodes, 2)
            hub.tell(moving, verdict, intensity=4.0, event="main", revision=revision)
    assert sorted(seen) == [node.house_id for node in nodes]


def test_an_export_has_each_house_once_with_its_newest_status(hub, monkeypatch):
    monkeypatch.setattr(triage, "_EXPORTED_AT_ONCE", 2)
    nodes = street(hub, 4)
    pages = triage.pages_of_all(hub.db, triage.Selection())
    first = next(pages)
    hub.tell(nodes[-1:], "red")
    rows = [*first, *(row for page in pages for row in page)]
    assert [(row.id, row.status) for row in rows] == [
        (node.house_id, 10 if node is nodes[-1] else 60) for node in nodes
    ]


def test_the_main_shock_stays_in_view_through_its_aftershocks(hub, monkeypatch):
    monkeypatch.setattr(house_history, "_LATEST", 5)
    (node,) = street(hub, 1)
    hub.send(node, "red", intensity=6.5)
    main, day = hub.earthquakes()[0]["id"], hub.earthquakes()[0]["time"][:10]
    hub.clock.now_s += 2 * 86400
    for _ in range(22):
        hub.clock.now_s += 900
        hub.tell([node], "green", intensity=2.5)
    hub.inspect(node, "red", visit=iso(hub.clock()))
    assert [quake["status"] for quake in hub.house(node)["earthquakes"]] == ["green"] * 5 + ["red"]
    for path in ("/", "/earthquakes", f"/houses/{node.house_id}"):
        assert f'?earthquake={main}"' in hub.get(path).text
    for query in ({"intensity": 4.5}, {"since": day, "until": day}):
        assert [quake["id"] for quake in hub.earthquakes(**query)] == [main]
    assert "since" in hub.viewer.get("/v1/earthquakes?since=yesterday").json()["error"]


def test_the_tallies_give_the_same_page_as_the_rows(hub, monkeypatch):
    monkeypatch.setattr(house_map, "_MOST_SINGLE", 0)
    streets = [street(hub, 3, km) for km in (0, 30, 300)]
    hub.tell([streets[0][0], streets[1][1], hub.node("nowhere")], "red", intensity=4.0)
    queries = [{}, {"box": "36.1,137.9,36.6,138.1"}, {"earthquake": hub.earthquakes()[0]["id"]}]
    queries += [{"box": "30,130,45,145", "status": "red"}]

    def shown(query):
        html = hub.get("/", **query).text
        parts = (r"<b>\d+</b>", r'href="/houses/\d+', r"list: \d+")
        mapped = Counter()
        for status, count in re.findall(r"(Red|Green) (\d+)[,<]", html):
            mapped[status] += int(count)
        return [mapped, *(re.findall(part, html) for part in parts)]

    from_rows = list(map(shown, queries))
    assert all(all(parts[:3]) for parts in from_rows)
    monkeypatch.setattr(triage, "FEW", 1)
    assert list(map(shown, queries)) == from_rows
    assert "not counted or mapped" in hub.get("/", name="km").text
    assert len(hub.statuses(name="km")) == 9
