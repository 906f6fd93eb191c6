"""Walks every route as a builder, a viewer and an inspector."""

import re
from types import SimpleNamespace

import pytest

from support.hubs import iso
from support.offices import HEAD, employ, installed, load, photo
from yure_hub.web.app import ROUTERS

# They take no login: a node signs its messages, and the rest holds no house.
OPEN = re.compile(r"/(login|logout|healthz|hub\.css|static/.*)")
QUERIES = ("", "?name=777", "?name=乙川", "?group=all", "?status=red", "?box=36,137,37,139")
CONTACTS = ("甲野", "桜町", "090-1111", "one@example.org")


def every_route():
    routes = [r for router in ROUTERS for r in router.routes if "nodes" not in r.tags]
    return sorted((m, r.path) for r in routes for m in r.methods if not OPEN.fullmatch(r.path))


@pytest.fixture
def two_builders(hub):
    """Two houses of 甲工務店, and a red one of 乙ホーム that was visited. Gives the ids of each."""
    own, second, other = installed(hub)
    admin, ids = hub.admin(), []
    hub.send(second, "yellow")
    for node, verdict in ((own, "yellow"), (other, "red")):
        hub.send(node, verdict)
        hub.clock.now_s += 1
        path = f"/v1/houses/{node.house_id}/inspections"
        visit = admin.post(path, json={"found": verdict, "visit": iso(hub.clock())}).json()["id"]
        (quake,) = hub.house(node)["earthquakes"]
        ids.append(
            {
                "house_id": node.house_id,
                "node_id": node.key.node_id,
                "inspection_id": visit,
                "photo_id": admin.post(f"{path}/{visit}/photos", content=photo()).json()["id"],
                "summary_id": quake["summaries"][0],
                "quake_id": quake["id"],
                "name": "1.0",
            }
        )
    return SimpleNamespace(own=ids[0], other=ids[1])


def test_a_builder_reaches_no_other_house_by_any_route(hub, two_builders):
    own, other = two_builders.own, two_builders.other
    builder = employ(hub, "builder", "admin", "甲工務店")
    employ(hub, "surveyor", "inspector", "甲工務店")
    before = hub.admin().get(f"/v1/houses/{other['house_id']}").json()
    marks = ("乙川", "川端", "B-777", "乙ホーム", "138.002", other["node_id"])
    link = re.compile(rf"/houses/{other['house_id']}\b")
    queries = (*QUERIES, f"?earthquake={own['quake_id']}", "?contacts=true")
    assert len(every_route()) > 45
    for method, path in every_route():
        if re.search("{(house|summary|node)_id}", path):
            answer = builder.request(method, path.format(**other), data=builder.form)
            assert answer.status_code == 404, (method, path)
        if method == "GET":
            for query in ("",) if "{" in path else queries:
                answer = builder.get(path.format(**own) + query)
                assert answer.status_code in (200, 403, 404), (path, query)
                text = answer.text.replace('value="乙川"', "")
                assert not [m for m in marks if m in text] and not link.search(text), (path, query)
        elif re.search("earthquakes|updates", path):
            answer = builder.request(method, path.format(**own), data=builder.form)
            assert answer.status_code == 403, path

    # What names a house in its query or body, and what only counts houses.
    taken = {"houses": [other["house_id"]], "inspector": "surveyor"}
    form = builder.form | {"house": other["house_id"], "inspector": "surveyor"}
    answers = [
        builder.post(f"/tokens?house={other['house_id']}", data=builder.form),
        builder.post("/v1/assignments", json=taken),
        builder.post("/work", data=form),
        builder.get(f"/v1/houses/+{other['house_id']}"),
        builder.get(f"/v1/houses/{own['house_id']}/photos/{other['photo_id']}"),
    ]
    assert [answer.status_code for answer in answers] == [404] * 5
    stolen = f"顧客番号,yure id,organisation\nB-777,,\n8,{other['house_id']},\n9,,乙ホーム\n"
    assert len(load(hub, stolen, builder).json()["bad_rows"]) == 3
    given_away = builder.patch(f"/v1/houses/{own['house_id']}", json={"organisation": "乙ホーム"})
    assert given_away.status_code == 400
    assert builder.get("/v1/earthquakes").json()["earthquakes"][0]["counts"] == {"yellow": 2}
    assert 'yure_hub_houses{status="red"} 0.0' in builder.get("/metrics").text
    assert 'yure_hub_nodes{group="all"} 2.0' in builder.get("/metrics").text
    assert {entry["user"] for entry in builder.get("/v1/log").json()["entries"]} == {"builder"}
    assert hub.admin().get(f"/v1/houses/{other['house_id']}").json() == before


def test_what_a_builder_adds_is_its_own(hub):
    builder = employ(hub, "builder", "admin", "甲工務店")
    load(hub, HEAD + "5,,,,,,,,\n", builder)
    page = builder.post("/tokens", data=builder.form).text
    hub.node("by a token", token=re.search(r'class="token">(.*?)<', page)[1])
    hub.node("nobody's")
    houses = builder.get("/v1/houses").json()["houses"]
    assert {h["name"]: h["organisation"] for h in houses} == dict.fromkeys(
        ("5", "by a token"), "甲工務店"
    )


@pytest.mark.parametrize("role", ["viewer", "inspector"])
def test_contacts_and_photos_are_hidden_and_nothing_can_be_changed(hub, two_builders, role):
    user = employ(hub, "somebody", role)
    for method, path in every_route():
        url = path.format(**two_builders.own)
        if method == "GET":
            for query in ("", "?contacts=true"):
                answer = user.get(url + query)
                assert not [word for word in (*CONTACTS, "JFIF") if word in answer.text], url
        elif role == "viewer" or not re.search("(inspections|photos)$", path):
            assert user.request(method, url, data=user.form).status_code == 403, (method, url)
    shown = hub.admin().get(f"/houses/{two_builders.own['house_id']}").text
    assert all(word in shown for word in CONTACTS)
