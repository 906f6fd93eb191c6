"""Today's hub on the first release's database."""

import csv
import hmac
import json
import re
import shutil
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from support.postgres import Postgres
from upgrade.promises import assert_whole
from upgrade.releases import FIRST, HOUSE, TODAY, eventually, hub_login, in_first_release, submit

STATUSES = {"red", "silent", "yellow", "unknown", "green", "quiet"}
SUMMARIES = 11


@pytest.fixture(scope="module")
def webhook():
    posts = []

    class Dispatch(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            posts.append((body, self.headers["Yure-Signature"]))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Dispatch) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}/", posts=posts)
        server.shutdown()


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def database(request, tmp_path_factory):
    if request.param == "sqlite":
        yield tmp_path_factory.mktemp("database") / "hub.sqlite"
    else:
        with closing(Postgres()) as server:
            yield server.new_database()


def answers(api):
    """All that the API tells."""

    def get(path):
        return api.get(path).raise_for_status()

    lists = ["/v1/houses", "/v1/houses.geojson", "/v1/earthquakes"]
    lists += [f"/v1/houses?{q}" for q in ("status=red,silent", "name=桜", "box=40,0,50,179")]
    lists += [f"/v1/houses?earthquake={q['id']}" for q in get(lists[2]).json()["earthquakes"]]
    lists += [f"/v1/houses/{house['id']}" for house in get(lists[0]).json()["houses"]]
    files = [*(f"/v1/summaries/{n + 1}" for n in range(SUMMARIES)), "/v1/summaries/1/waveform"]
    found = {path: get(path).json() for path in lists} | {path: get(path).content for path in files}
    rows = csv.DictReader(get("/v1/houses.csv").content.decode("utf-8-sig").splitlines())
    return found | {"/v1/houses.csv": list(rows)}


@pytest.fixture(scope="module")
def town(database, lived_in, webhook, tmp_path_factory):
    """What was kept from the first release's days, and today's hub at work on its database."""
    folder = tmp_path_factory.mktemp("town")
    shutil.copytree(lived_in.red, folder / "state")
    kept = json.loads(in_first_release("fill_hub.py", database, folder, webhook.url))
    town = SimpleNamespace(**kept, folder=folder, database=database)
    with FIRST.hub(database, folder) as hub:
        town.before = answers(hub.client(town.keys["viewer"]))
        town.routes = hub.client().get("/openapi.json").json()["paths"]
    assert {house["status"] for house in town.before["/v1/houses"]["houses"]} == STATUSES
    with TODAY.hub(database, folder) as town.hub:
        town.api = town.hub.client(town.keys["viewer"])
        town.after = answers(town.api)
        yield town


def post(town, route, message):
    return town.hub.client().post(route, content=(town.folder / message).read_bytes())


def test_the_api_answers_as_it_did(town):
    assert_whole(town.after, town.before)


def test_no_route_or_parameter_is_gone_and_none_has_become_required(town):
    routes = town.hub.client().get("/openapi.json").json()["paths"]
    for path, methods in town.routes.items():
        for method, was in methods.items():
            before, now = (
                {p["name"]: p["required"] for p in route.get("parameters", ())}
                for route in (was, routes[path][method])
            )
            assert before.keys() <= now.keys(), path
            assert all(before.get(name) for name in now if now[name]), path


def test_users_keep_their_passwords_roles_and_keys(town):
    users = [{"name": role, "role": role} for role in ("admin", "viewer")]
    assert_whole(TODAY.json("hub", "user", "--db", town.database), users)
    assert town.hub.client(town.keys["admin"]).get("/v1/houses").status_code == 200
    assert town.hub.client().get("/v1/houses").status_code == 401
    viewer, page = hub_login(town.hub, "viewer", town.password), "/houses/1"
    assert submit(viewer, page, f"{page}/inspections", found="green").status_code == 403


def test_the_pages_show_the_inspection_and_the_heartbeat(town):
    admin = hub_login(town.hub, "admin", town.password)
    pages = ["/", "/earthquakes", "/fleet", *(f"/houses/{n}" for n in town.houses.values())]
    assert {page: admin.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)
    assert town.remark in admin.get(f"/houses/{town.houses['inspected']}").text
    # The node reported a fall from 5.43 Hz to 4.56 Hz.
    assert re.search(r"\b16(\.0)?\s?%", admin.get("/houses/1").text)


def test_tokens_revocations_and_serials_still_hold(town):
    assert post(town, "/v1/summaries", "revoked-red").status_code == 403
    assert post(town, "/v1/heartbeats", "old-heartbeat").status_code == 409
    assert post(town, "/v1/heartbeats", "new-heartbeat").is_success
    assert post(town, "/v1/enrolments", "used-token").status_code == 401
    assert post(town, "/v1/enrolments", "unused-token").is_success
    assert post(town, "/v1/enrolments", "replacement").is_success
    assert len(town.api.get("/v1/houses?name=newcomer").json()["houses"]) == 1
    assert len(town.api.get(f"/v1/houses/{town.houses['yellow']}").json()["nodes"]) == 2
    again = town.hub.client().post("/v1/summaries", content=town.before["/v1/summaries/1"])
    assert again.status_code == 200


def test_a_new_red_reaches_the_list_and_the_webhook(town, webhook):
    webhook.posts.clear()
    house = town.houses["green"]
    assert post(town, "/v1/summaries", "red").status_code == 201
    assert town.api.get(f"/v1/houses/{house}").json()["status"] == "red"

    def alerted():
        for body, signature in webhook.posts:
            if any((a["house"], a["status"]) == (house, "red") for a in json.loads(body)["alerts"]):
                return body, signature

    body, signature = eventually(alerted)
    assert signature == "sha256=" + hmac.digest(town.webhook_secret.encode(), body, "sha256").hex()


def test_an_upgraded_node_is_the_same_house_and_knows_the_hubs_key(town, records):
    TODAY("replay", HOUSE, records.green, "--state", town.folder / "state")
    with TODAY.node(town.folder, hub={"token": town.token}) as node:
        (visit,) = TODAY.json("hub", "pull", node.url, "--db", town.database)
    assert visit["stored"] == 1
    house = town.api.get("/v1/houses/1").json()
    assert (house["status"], house["nodes"]) == ("red", town.before["/v1/houses/1"]["nodes"])
    assert sum(len(earthquake["summaries"]) for earthquake in house["earthquakes"]) == 4
