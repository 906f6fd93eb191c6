"""Visits with their times, and earthquakes declared, dismissed and merged."""

from support.hubs import UNSYNCHRONISED, hidden_fields, iso, street

HOUR_S = 3600


def test_a_paper_form_typed_in_later_clears_only_what_came_before_the_visit(hub):
    (node,) = street(hub, 1)
    hub.send(node, "yellow", intensity=4.0)
    visit = iso(hub.clock() + 600)
    hub.clock.now_s += 4 * HOUR_S
    hub.send(node, "red", intensity=4.0)
    hub.clock.now_s += 4 * HOUR_S
    hub.inspect(node, "green", visit=visit)
    assert [finding["status"] for finding in hub.house(node)["unanswered"]] == ["red"]


def test_the_latest_visit_holds_in_whatever_order_forms_are_typed_and_until_withdrawn(hub):
    (node,) = street(hub, 1)
    admin, path = hub.admin(), f"/v1/houses/{node.house_id}/inspections"
    late = admin.post(path, json={"found": "red", "visit": iso(hub.clock() - 60)})
    admin.post(path, json={"found": "green", "visit": iso(hub.clock() - 600), "remark": "sound"})
    assert (late.status_code, hub.status(node)) == (201, "red")
    admin.post(f"{path}/{late.json()['id']}/withdrawal").raise_for_status()
    assert hub.status(node) == "green"
    entries = [(i["found"], i["withdrawn"], i["remark"]) for i in hub.house(node)["inspections"]]
    assert entries == [("red", True, ""), ("green", False, "sound")]


def test_an_inspectors_green_on_a_dead_node_lasts_half_an_hour(hub):
    node, *others = street(hub, 3)
    hub.clock.now_s += 60
    hub.tell(others, "red")
    hub.pass_time(5 * HOUR_S)
    hub.inspect(node, "green")
    hub.pass_time(1700)
    assert hub.status(node) == "green"
    hub.pass_time(120)
    assert (hub.status(node), hub.house(node)["awaits_visit"]) == ("quiet", False)


def test_what_awaits_a_visit_comes_before_reds_that_have_had_one(hub):
    fallen, visited, *others = street(hub, 4)
    hub.clock.now_s += 60
    hub.tell([visited], "red")
    hub.tell(others, "yellow")
    hub.pass_time(20)
    hub.inspect(visited, "red")
    assert [status for _, status in hub.statuses()] == ["silent", "yellow", "yellow", "red"]
    hub.pass_time(600)
    hub.tell(others, "yellow")
    hub.pass_time(20)
    assert hub.statuses()[:2] == [(visited.house.name, "red"), (fallen.house.name, "silent")]


def test_a_declared_earthquake_must_be_answered_in_its_area_until_it_is_dismissed(hub):
    (dark, alive, measured), (outside,) = street(hub, 3), street(hub, 1, 100)
    hub.clock.now_s += 600
    hub.send(measured, "green", 480, intensity=4.3)
    hub.hear(alive)
    admin = hub.admin()
    declared = {"time": iso(hub.clock() - 500), "jma_intensity": 5.5, "box": "36,137,36.5,139"}
    quake = admin.post("/v1/earthquakes", json=declared).json()["id"]
    expected = ["silent", "unreported", "green", "green"]
    assert [hub.status(node) for node in (dark, alive, measured, outside)] == expected
    assert [q["declared_jma_intensity"] for q in hub.earthquakes()] == [5.5, None]
    admin.post(f"/v1/earthquakes/{quake}/dismissal").raise_for_status()
    hub.pass_time(20)
    assert hub.tally([dark, alive]) == {"green": 2}
    admin.post(f"/v1/earthquakes/{quake}/reinstatement").raise_for_status()
    assert hub.tally([dark, alive]) == {"silent": 1, "unreported": 1}


def test_a_dismissal_lifts_no_verdict_and_ends_with_a_new_witness(hub):
    dark, red, late = street(hub, 3)
    hub.clock.now_s += 60
    hub.tell([red], "red")
    admin, quake = hub.session(), hub.earthquakes()[0]["id"]
    form = hidden_fields(admin.get(f"/?earthquake={quake}"))
    assert admin.post(f"/earthquakes/{quake}/dismissal", data=form).status_code == 303
    hub.pass_time(20)
    assert (hub.status(dark), hub.status(red)) == ("green", "red")
    hub.tell([late], "yellow", 65)
    hub.pass_time(20)
    assert (hub.status(dark), hub.earthquakes()[0]["dismissed"]) == ("silent", False)


def test_a_merger_joins_the_lists_and_the_old_link_leads_on(hub):
    late, *others = street(hub, 3)
    hub.clock.now_s += 60
    hub.tell(others, "green", intensity=6.2)
    hub.pass_time(2 * HOUR_S, [late, *others])
    hub.tell([late], "yellow", start_s=None, clock=UNSYNCHRONISED, intensity=5.0)
    stray, main, old = (quake["id"] for quake in hub.earthquakes())
    admin = hub.admin()
    assert admin.post(f"/v1/earthquakes/{old}/merger", json={"into": main}).status_code == 400
    assert admin.post(f"/v1/earthquakes/{stray}/merger", json={"into": main}).json() == {"id": main}
    assert [quake["counts"] for quake in hub.earthquakes()] == [
        {"yellow": 1, "green": 2},
        {"green": 3},
    ]
    assert hub.statuses(earthquake=stray) == hub.statuses(earthquake=main)
    assert [finding["status"] for finding in hub.house(late)["unanswered"]] == ["yellow"]


def test_mistakes_are_named_and_only_an_admins_key_may_edit(hub):
    (node,) = street(hub, 1)
    now, visits, admin = iso(hub.clock()), f"/v1/houses/{node.house_id}/inspections", hub.admin()
    quake = hub.earthquakes()[0]["id"]
    for path, body, status, reason in [
        (visits, {"found": "green"}, 400, "visit"),
        (visits, {"found": "blue", "visit": now}, 400, "found"),
        (visits, {"found": "red", "visit": now[:10]}, 400, "a date and a time"),
        (visits, {"found": "red", "visit": iso(hub.clock() + HOUR_S)}, 400, "in the past"),
        (visits, {"found": "red", "visit": now, "mark": "old"}, 409, "meanwhile"),
        (visits, {"found": "red", "visit": now, "remark": "x" * 40_000}, 413, "at most"),
        (f"{visits}/999999/withdrawal", {}, 404, "no inspection"),
        ("/v1/houses/999999/inspections", {"found": "red", "visit": now}, 404, "no house"),
        ("/v1/earthquakes", {"time": now, "jma_intensity": 3}, 400, "intensity"),
        ("/v1/earthquakes", {"time": now, "jma_intensity": 6, "box": "1,2"}, 400, "box"),
        ("/v1/earthquakes/999999/dismissal", {}, 404, "no earthquake"),
        (f"/v1/earthquakes/{quake}/merger", {"into": quake}, 400, "itself"),
    ]:
        answer = admin.post(path, json=body)
        assert (answer.status_code, reason in answer.text) == (status, True), answer.text
        assert hub.viewer.post(path, json=body).status_code == 403
    assert hub.session().post(visits, json={"found": "red", "visit": now}).status_code == 403
    assert hub.house(node)["inspections"] == []
