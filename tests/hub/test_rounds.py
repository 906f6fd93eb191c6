"""Assigning houses, and recording visits with photos."""

import io

import pytest
from PIL import Image

from support.hubs import iso
from support.offices import employ, installed, photo
from yure.errors import InputError
from yure_hub.store import photos


def names(client, **query):
    return [house["name"] for house in client.get("/v1/houses", params=query).json()["houses"]]


def test_an_inspector_works_off_a_round_and_an_aftershock_reopens_it(hub):
    first, second, third = installed(hub)
    hub.tell([first, third], "yellow")
    hub.send(second, "red")
    inspector, admin = employ(hub, "sato", "inspector", "甲工務店"), hub.admin()
    houses = {"houses": [first.house_id, second.house_id], "inspector": "Sato"}
    assert admin.post("/v1/assignments", json=houses).status_code == 200
    outside = admin.post("/v1/assignments", json=houses | {"houses": [third.house_id]})
    assert "not of the organisation" in outside.json()["error"]
    assert names(admin, awaiting=True, inspector="-") == ["B-777"]
    own = inspector.get("/v1/houses?inspector=sato&contacts=true").json()["houses"]
    assert [house["phone"] for house in own] == ["096-111-0002", "090-1111-0001"]
    assert 'href="tel:0961110002"' in inspector.get("/round").text

    hub.clock.now_s += 1
    path = f"/v1/houses/{second.house_id}"
    visit = inspector.post(f"{path}/inspections", json={"found": "red", "visit": iso(hub.clock())})
    upload = f"{path}/inspections/{visit.json()['id']}/photos"
    sent = [inspector.post(upload, content=photo()).json()["id"] for _ in range(2)]
    assert inspector.get(path).json()["inspections"][0]["photos"] == sent[:1] == sent[1:]
    assert inspector.get(f"{path}/photos/{sent[0]}").headers["Content-Type"] == "image/jpeg"
    assert names(inspector, awaiting=True, inspector="sato") == ["001"]
    hub.pass_time(900, [first, second, third])
    hub.send(second, "red", intensity=4.0)
    assert names(inspector, awaiting=True, inspector="sato") == ["002", "001"]


def test_a_visit_with_a_file_that_is_no_photo_records_nothing(hub):
    node = hub.node()
    hub.send(node, "red")
    inspector = employ(hub, "sato", "inspector")
    form = inspector.form | {"found": "green", "mark": hub.house(node)["mark"]}
    files = [("photo", ("wall.jpg", photo())), ("photo", ("drawing.svg", b"<svg/>"))]
    answer = inspector.post(f"/houses/{node.house_id}/inspections", data=form, files=files)
    assert (answer.status_code, hub.status(node)) == (400, "red")
    assert "drawing.svg" in answer.text


def test_a_photo_is_turned_upright_bounded_and_keeps_nothing_but_its_pixels():
    notes = Image.Exif()
    notes[0x0112], notes[0x010E] = 6, "private"  # turned a quarter, and a description
    upload = photo((3000, 1500), exif=notes, comment="private") + b"<script>private"
    kept = photos.develop(upload, "wall.jpg")
    assert [Image.open(io.BytesIO(each)).size for each in kept] == [(1024, 2048), (160, 320)]
    assert b"private" not in kept.data


def test_what_is_too_large_or_cut_short_is_refused():
    Image.new("1", (8000, 8000)).save(vast := io.BytesIO(), "PNG")
    for upload, reason in ((vast.getvalue(), "megapixels"), (photo()[:400], "not a whole")):
        with pytest.raises(InputError, match=reason):
            photos.develop(upload, "wall")
