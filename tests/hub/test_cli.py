"""`yure hub`, as an operator meets it."""

import json
import socket
import subprocess
import sys
import time

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from support.hubs import PASSWORD, Node, hidden_fields, serving, summary, wait_until
from yure_tools.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """In this process, which spares each call the import of the server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("YURE_HUB_DB", raising=False)

    def run(*args, status=0):
        assert main(["hub", *args]) == status
        output = capsys.readouterr()
        return (output.err if status == 2 else output.out).strip()

    return run


def test_a_hub_starts_with_no_set_up_and_does_its_chores(yure, run, tmp_path):
    alerts = []

    async def receive(request):
        alerts.extend((await request.json())["alerts"])
        return Response()

    command = [yure.path, "hub", "serve", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    receiver = Starlette(routes=[Route("/", receive, methods=["POST"])])
    with subprocess.Popen(command, **pipes) as server, serving(receiver) as webhook:
        try:
            url = server.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            client = httpx.Client(base_url=url, timeout=120, trust_env=False)
            page = client.get("/login")
            assert "yure hub user NAME" in page.text
            yure("hub", "user", "office", "--role", "admin", input=f"{PASSWORD}\r\n")
            form = hidden_fields(page) | {"name": "office", "password": PASSWORD}
            assert client.post("/login", data=form).status_code == 303
            run("webhook", webhook)
            node = Node(tmp_path / "node", run("token"), url, "Sakura")
            Node(tmp_path / "other", run("token"), url, "Momiji").link.flush()
            node.add(summary("red", time.time() - 70))
            node.link.flush()
            wait_until(lambda: client.get("/v1/houses?status=silent").json()["houses"])
            assert wait_until(lambda: alerts)[0]["name"] == "Sakura"
            assert 'summaries_total{outcome="stored"} 1.0' in client.get("/metrics").text
        finally:
            server.terminate()
        assert server.wait() == 0
        assert "No one can log in yet" in server.stderr.read()
    assert (tmp_path / "yure-hub.sqlite").stat().st_mode & 0o777 == 0o600


def test_pull_remembers_its_nodes_and_fails_when_one_is_gone(run, tmp_path, monkeypatch):
    node = Node(tmp_path / "node", run("token"), None)
    node.add(summary("red"))
    with node.listening() as address:
        assert run("pull", address) == f"{address}: 1 new"
        node.add(summary())
        (visit,) = json.loads(run("pull", "--json"))
    assert (visit["node"], visit["stored"]) == (node.key.node_id, 1)
    assert "failed" in run("pull", status=1)
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert "新規 0 件; 失敗: 親機に接続できません" in run("pull", status=1)


def test_pull_repeats_on_a_schedule(yure, run, tmp_path):
    node = Node(tmp_path / "node", run("token"), None)
    with node.listening() as address:
        command = [yure.path, "hub", "pull", address, "--every", "1"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as puller:
            try:
                assert puller.stdout.readline() == f"{address}: 0 new\n"
                node.add(summary("red"))
                wait_until(lambda: not node.outbox.waiting())
            finally:
                puller.terminate()


def test_a_command_takes_the_services_database_unless_it_is_given_one(run, tmp_path, monkeypatch):
    (tmp_path / "hub.env").write_text('\ufeff#YURE_HUB_DB=no\r\nYURE_HUB_DB="its.sqlite"\r\n')
    monkeypatch.setenv("YURE_HUB_ENV", str(tmp_path / "hub.env"))
    run("token")
    run("token", "--db", "given.sqlite")
    assert sorted(path.stem for path in tmp_path.glob("*.sqlite")) == ["given", "its"]


def test_users_are_listed_and_removed(run):
    made = json.loads(run("user", "Office", "--generate", "--json"))
    assert (made["name"], made["role"], len(made["password"])) == ("office", "viewer", 20)
    assert run("user") == "office\tviewer"
    assert run("user", "office", "--remove") == ""


def test_mistakes_get_one_line(run):
    run("token")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for args, reason in [
            (("serve", "--port", str(taken.getsockname()[1])), "already in use; choose another"),
            (("token", "--db", "no/such/folder/hub.sqlite"), "No such file"),
            (("token", "--db", "."), "cannot open the database"),
            (("token", "--house", "7"), "no house 7"),
            (("key", "nobody"), "no user 'nobody'"),
            (("revoke", "0123"), "no node '0123'"),
            (("revoke", "yure1-abc"), "mistyped or incomplete"),
            (("webhook", "dispatch"), "not an address"),
            (("pull",), "no node has been pulled yet"),
            (("pull", "ftp://x"), "not an address"),
        ]:
            (line,) = run(*args, status=2).splitlines()
            assert reason in line


def test_without_the_extra_help_works_and_a_command_names_the_remedy(tmp_path):
    script = (
        "import sys; sys.modules.update(sqlalchemy=None, fastapi=None, numpy=None);"
        "from yure_tools.cli import main; main(['hub', 'serve', '--help']);"
        "sys.exit(main(['hub', 'serve']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert "Example: yure hub serve" in done.stdout
    assert done.stderr == "yure: the hub is not installed; run: pip install 'yure[hub]'\n"
    assert done.returncode == 2
