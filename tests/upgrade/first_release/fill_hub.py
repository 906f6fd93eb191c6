"""Run by the first release's Python, on its own test rigs: a town reports to a hub.

Usage: fill_hub.py DATABASE FOLDER WEBHOOK. FOLDER/state is a node's state folder, whose house
joins the town. It prints what the town's people keep, and writes their unsent messages to FOLDER.
"""

import json
import sys
from pathlib import Path

from yure.node.ambient import AmbientJob

from support import hubs, nodes
from yure.link.link import Link
from yure_hub.store import alerts, identity, staff
from yure_hub.store.database import Database
from yure_hub.web.app import create_app

REMARK = "筋かいを交換した。 Braces replaced."


def join_real_node(hub, state):
    token = hub.token()
    with nodes.rig(state, hub.clock()) as rig:
        rig.node.ambient = AmbientJob(rig.node)
        rig.run(5)
        link = Link(rig.node.key, rig.node, token, hub.url)
        link.flush()
        admin = hub.session()
        form = hubs.hidden_fields(admin.get("/houses/1"))
        assert admin.post("/summaries/1/waveform", data=form).status_code == 303
        link.flush()
    return token


def join_town(hub, folder):
    names = ["桜町 1-10", "yellow", "unknown", "green", "revised", "inspected", "silent", "revoked"]
    town = {name: hub.node(name, (32.78 + n / 1e4, 130.8)) for n, name in enumerate(names)}
    for name, verdict in zip(names[:4], ("red", "yellow", "unknown", "green"), strict=True):
        hub.send(town[name], verdict)
    hub.send(town["revised"], "yellow", event="one")
    hub.send(town["revised"], "green", event="one", revision=1)
    hub.send(town["inspected"], "red")
    hub.send(town["revoked"], "yellow")
    heartbeat = town["green"].link.heartbeat()
    hub.post(heartbeat, "/v1/heartbeats").raise_for_status()
    hub.pass_time(600)
    admin, page = hub.session(), f"/houses/{town['inspected'].house_id}"
    form = hubs.hidden_fields(admin.get(page)) | {"found": "green", "remark": REMARK}
    assert admin.post(f"{page}/inspections", data=form).status_code == 303
    identity.revoke(hub.db, town["revoked"].key.node_id, hub.clock())
    hub.node("quiet", (43.06, 141.35))

    later = hubs.summary("red", hub.clock() + 300)
    replacement = hub.stranger("yellow", token=hub.token(town["yellow"].house_id))
    messages = {
        "old-heartbeat": heartbeat,
        "new-heartbeat": town["green"].link.heartbeat(),
        "red": town["green"].signed(later),
        "revoked-red": town["revoked"].signed(later),
        "unused-token": hub.stranger("newcomer").link.enrolment(),
        "used-token": hub.stranger(token=town["green"].token).link.enrolment(),
        "replacement": replacement.link.enrolment(),
    }
    for name, data in messages.items():
        (folder / name).write_bytes(data)
    return {name: node.house_id for name, node in town.items()}


def main(location, folder, webhook):
    db, clock = Database(location), hubs.Clock()
    clock.now_s -= 1200
    with hubs.serving(create_app(db, clock)) as url:
        hub = hubs.Hub(db, url, clock, folder, password_hash="")
        for role in ("admin", "viewer"):
            staff.put_user(db, role, None, hubs.PASSWORD)
        kept = {"token": join_real_node(hub, folder / "state"), "houses": join_town(hub, folder)}
    kept |= {"password": hubs.PASSWORD, "remark": REMARK, "webhook_secret": "shared with dispatch"}
    kept["keys"] = {role: staff.open_session(db, role, None) for role in ("admin", "viewer")}
    alerts.set_webhook(db, webhook, kept["webhook_secret"])
    db.close()
    print(json.dumps(kept))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
