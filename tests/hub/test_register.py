"""The register belongs to the office."""

import csv
import json
import re
from pathlib import Path

import sqlalchemy as sa
from click.testing import CliRunner

from support.hubs import hidden_fields, iso, summary
from support.offices import HEAD, REGISTER, employ, installed, load, photo
from yure.model.facts import Account, Finding
from yure_hub.cli import hub as commands
from yure_hub.store.tables import metadata


def counts(answer):
    return [answer.json()[name] for name in ("added", "changed", "unchanged", "written")]


def test_a_dry_run_a_second_run_and_a_bad_row_change_nothing(hub):
    assert counts(load(hub, dry_run=True)) == [3, 0, 0, False]
    refused = load(hub, REGISTER + "004,,,,no address,,,,\n")
    assert (refused.status_code, refused.json()["bad_rows"][0]["row"]) == (422, 5)
    assert hub.statuses() == []
    assert counts(load(hub, REGISTER + "004,,,,no address,,,,\n", skip_bad=True)) == [3, 0, 0, True]
    assert counts(load(hub)) == [0, 0, 3, True]
    assert counts(load(hub, "顧客番号,電話番号\n001,090-9999-0001\n1,\n")) == [1, 1, 0, True]
    first = hub.admin().get("/v1/houses?contacts=true&name=09099990001").json()["houses"]
    assert [(h["customer_number"], h["owner"]) for h in first] == [("001", "甲野 一")]


def test_lost_zeros_and_another_builders_number_do_not_double_or_replace_a_house(hub):
    load(hub)
    answer = load(hub, HEAD + "1,甲野 一,桜町1-2-3,,,,,,\n002,丙田,本町9,,,,,丙建設,\n")
    zeros, clash = (row["reason"] for row in answer.json()["bad_rows"])
    assert "001 without its zeros" in zeros
    assert "belongs to another house" in clash


def test_the_command_imports_and_issues_each_houses_token_once(tmp_path):
    def run(*args):
        db = ["--db", str(tmp_path / "hub.sqlite"), "--json"]
        return json.loads(CliRunner().invoke(commands, [*args, *db]).stdout)

    (tmp_path / "台帳.csv").write_text(REGISTER, "cp932")
    runs = [run("import", str(tmp_path / "台帳.csv")) for _ in range(2)]
    assert [(each["added"], each["changed"]) for each in runs] == [(3, 0), (0, 0)]
    assert len(run("token", "--customer", "００２")) == 1
    assert list(run("token", "--uninstalled")) == ["001", "B-777"]
    assert run("token", "--uninstalled") == {}


def test_the_office_sees_which_houses_were_never_installed(hub):
    load(hub)
    admin = hub.session()
    issued = admin.post("/register/tokens", data=hidden_fields(admin.get("/register")))
    rows = list(csv.DictReader(issued.text.lstrip("\ufeff").splitlines()))
    node = hub.node("the node's own name", (35.0, 135.0), token=rows[1]["token"])
    hub.hear(node)
    waiting = admin.get("/register?uninstalled=true").text
    assert [name in waiting for name in ("甲野 一", "甲野 二", "乙川 三")] == [True, False, True]
    assert (hub.house(node)["name"], hub.house(node)["latitude_deg"]) == ("002", 36.2)


def test_a_house_from_before_the_register_is_joined_to_it_and_edited(hub):
    node = hub.node("Sakura", (36.0, 138.0))
    hub.send(node, "red")
    assert counts(load(hub, f"顧客番号,yure id\n009,{node.house_id}\n")) == [0, 1, 0, True]
    admin, path = hub.admin(), f"/v1/houses/{node.house_id}"
    change = {"latitude_deg": 35, "longitude_deg": 137.5, "organisation": "甲工務店"}
    assert admin.patch(path, json=change).status_code == 200
    assert admin.patch(path, json={"mail": "nobody"}).status_code == 400
    assert hub.statuses(box="34.9,137,35.1,138", name="009") == [("Sakura", "red")]


def test_an_admin_finds_an_address_in_any_spelling_and_a_viewer_cannot_probe_it(hub):
    load(hub)
    for typed in ("一丁目", "1丁目", "1-"):
        found = hub.admin().get("/v1/houses", params={"name": typed}).json()["houses"]
        assert [house["name"] for house in found] == ["001", "B-777"]
        assert hub.statuses(name=typed) == []


def test_a_deleted_house_leaves_nothing_personal_and_its_id_is_not_used_again(hub):
    *others, node = installed(hub)
    admin, path = hub.admin(), f"/v1/houses/{node.house_id}"
    hub.tell(others, "green")
    hub.send(node, "red")
    stored = hub.stored()[-1]
    visit = {"found": "red", "visit": iso(hub.clock()), "remark": "乙川さん在宅"}
    visit_id = admin.post(f"{path}/inspections", json=visit).json()["id"]
    admin.post(f"{path}/inspections/{visit_id}/photos", content=photo()).raise_for_status()
    admin.get("/v1/houses.csv?contacts=true&name=乙川")

    assert admin.delete(path).status_code == 200
    with hub.db.read() as connection:
        dump = repr([connection.execute(sa.select(t)).all() for t in metadata.sorted_tables])
    personal = ("乙川", "川端", "080-2222", "three@", "B-777", "138.002", node.key.node_id, "JFIF")
    assert [word for word in personal if word in dump] == []
    assert stored not in hub.stored() and len(hub.stored()) == 2
    if Path(hub.db.name).exists():
        files = Path(hub.db.name).parent.iterdir()
        assert not [file for file in files if "乙川".encode() in file.read_bytes()]
    assert (admin.get(path).status_code, hub.post(node.signed(summary())).status_code) == (404, 401)
    assert hub.node().house_id > node.house_id
    latest, export = admin.get("/v1/log").json()["entries"][:2]
    assert (latest["user"], latest["action"], latest["what"]) == ("admin", "delete_by_api", path)
    assert export["what"] == "/v1/houses.csv contacts=true"


def test_a_node_that_moves_leaves_the_history_with_the_old_house(hub):
    red, green = hub.node("red", (36.0, 138.0)), hub.node("green", (36.0, 138.001))
    hub.send(red, "red", event="e")
    hub.send(green, "green")
    finding = Finding("e", "red", hub.clock() - 45, hub.clock())
    red.account = Account(hub.clock(), "red", findings=(finding,))
    red.house.name, green.house.latitude_deg = "renamed", 36.5
    hub.pass_time(60, [red, green])
    assert hub.statuses() == [("renamed", "red"), ("green", "green")]

    for node in (red, green):
        node.house.name, node.house.latitude_deg = f"after {node.house.name}", 35.0
    hub.pass_time(600, [red, green])
    old = {"renamed": "red", "green": "quiet"}
    assert dict(hub.statuses()) == old | {"after renamed": "quiet", "after green": "quiet"}
    hub.send(red, "yellow", intensity=3.0)
    (new,) = hub.get("/v1/houses", status="yellow").json()["houses"]
    assert new["name"] == "after renamed"
    assert hub.admin().delete(f"/v1/houses/{new['id']}").status_code == 200
    assert hub.house(red)["earthquakes"][0]["result"]["verdict"] == "red"


def test_a_search_finds_any_part_of_an_entry_whatever_its_length_and_signs(hub):
    owner = r"蓮沼o'b\&|!:*(%_"
    load(hub, f"顧客番号,氏名\nA,{owner}\nB,abcxdef\n").raise_for_status()
    admin = hub.admin()

    def found(typed):
        houses = admin.get("/v1/houses", params={"name": typed}).json()["houses"]
        return [house["name"] for house in houses]

    parts = {owner[at : at + length] for at in range(len(owner)) for length in (1, 2, 4)}
    for typed in (owner, *parts - {"b", "|"}):
        assert found(typed) == ["A"], typed
    assert found("abcdef") == found("沼蓮") == hub.statuses(name="蓮沼") == []


def test_a_house_without_a_position_is_listed_beside_a_builders_map(hub):
    load(hub, REGISTER + "003,甲野 三,,,,,,甲工務店,\n").raise_for_status()
    builder = employ(hub, "builder", "admin", "甲工務店")
    for client, query in ((builder, ""), (hub.admin(), "?name=甲野")):
        assert "003" in client.get(f"/{query}").raise_for_status().text
        marks = client.get(f"/map/marks{query}").json()
        assert sorted(mark["title"][:3] for mark in marks) == ["001", "002"]


def test_the_register_pages_have_each_house_once_whoever_built_it(hub):
    rows = "".join(f"{n},{'甲乙'[n % 2]}\n" for n in range(1, 121))
    load(hub, f"顧客番号,組織\n{rows}").raise_for_status()
    admin, query, listed = hub.admin(), "?", []
    while query:
        html = admin.get(f"/register{query}").text
        listed += re.findall(r'href="/houses/\d+"><bdi>(\d+)<', html)
        query = "".join(re.findall('rel="next" href="([^"]+)"', html))
    assert listed == [str(n) for n in range(1, 121)]
