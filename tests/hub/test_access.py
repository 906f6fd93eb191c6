"""Who may read and write: logins, roles, forms."""

import sqlalchemy as sa

from support.hubs import PASSWORD, hidden_fields
from yure_hub.store import staff
from yure_hub.store.tables import metadata


def log_in(client, name, password, path="/login"):
    form = hidden_fields(client.get("/login")) | {"name": name, "password": password}
    return client.post(path, data=form)


def test_without_credentials_every_route_of_the_api_answers_401(hub):
    paths = hub.anyone.get("/openapi.json").json()["paths"]
    assert {"/v1/summaries", "/v1/houses", "/healthz", "/metrics"} <= set(paths)
    assert hub.anyone.get("/healthz").json() == {"status": "ok"}
    for client in (hub.anyone, hub.client(Authorization="Bearer guess")):
        for path in set(paths) - {"/healthz"}:
            for method in paths[path]:
                url = path.format(house_id=1, summary_id=1, inspection_id=1, quake_id=1, photo_id=1)
                assert client.request(method, url).status_code == 401, path


def test_pages_lead_to_the_login_and_back_but_never_to_another_site(hub):
    client = hub.client()
    for path in ("/", "/earthquakes", "/houses/1", "/fleet?group=all"):
        answer = client.get(path)
        assert answer.status_code == 303
    done = log_in(client, " Ａdmin ", PASSWORD, answer.headers["Location"])
    assert done.headers["Location"] == "/fleet?group=all"
    assert "HttpOnly" in done.headers["Set-Cookie"]
    assert log_in(client, "admin", PASSWORD, "/login?next=//example.org").headers["Location"] == "/"


def test_a_session_ends_with_logout_time_or_a_new_password(hub):
    left, expired = hub.session(), hub.session()
    secret = left.cookies["yure_session"]
    left.post("/logout", data=hidden_fields(left.get("/")))
    assert staff.user_of(hub.db, secret, hub.clock()) is None
    assert expired.get("/v1/houses").status_code == 200
    hub.pass_time(staff.SESSION_S + 1)
    assert expired.get("/v1/houses").status_code == 401
    assert hub.viewer.get("/v1/houses").status_code == 200
    staff.put_user(hub.db, "viewer", None, "another password")
    assert hub.viewer.get("/v1/houses").status_code == 401


def test_five_wrong_passwords_stop_the_right_one_for_a_while_from_that_address(hub):
    client = hub.client()
    assert [log_in(client, "admin", "wrong").status_code for _ in range(5)] == [401] * 5
    assert log_in(client, "admin", PASSWORD).status_code == 429
    assert staff.log_in(hub.db, "admin", PASSWORD, "another address", hub.clock())
    hub.pass_time(901)
    assert log_in(client, "admin", PASSWORD).status_code == 303


def test_no_secret_is_stored_as_it_is_given(hub):
    secrets = [PASSWORD, staff.open_session(hub.db, "admin", None)]
    node = hub.stranger()
    secrets += [node.token, node.link.token.secret.hex()]
    with hub.db.read() as connection:
        dump = repr(
            [connection.execute(sa.select(table)).all() for table in metadata.sorted_tables]
        )
    assert "scrypt$" in dump
    assert not [secret for secret in secrets if secret in dump]


def test_every_form_needs_an_admin_and_the_token_of_that_session(hub):
    node = hub.node()
    hub.send(node, "red")
    admin, viewer, page = hub.session(), hub.session("viewer"), f"/houses/{node.house_id}"
    form = hidden_fields(admin.get(page)) | {"found": "green"}
    viewers_form = form | hidden_fields(viewer.get(page))
    revocation = f"/nodes/{node.key.node_id}/revocation"
    for path in (f"{page}/inspections", "/summaries/1/waveform", "/tokens", revocation):
        answers = [
            viewer.post(path, data=viewers_form),
            admin.post(path, data=viewers_form),
            admin.post(path, data=form | {"csrf": ""}),
            admin.post(path, data=form, headers={"Sec-Fetch-Site": "cross-site"}),
        ]
        assert [answer.status_code for answer in answers] == [403] * 4, path
        assert hub.anyone.post(path, data=form).headers["Location"] == "/login"
    assert (
        hub.anyone.post("/login", data={"name": "admin", "password": PASSWORD}).status_code == 403
    )
    assert hub.status(node) == "red"
    assert admin.post(revocation, data=form).status_code == 303
    assert node.key.node_id in admin.get("/fleet?group=revoked").text
