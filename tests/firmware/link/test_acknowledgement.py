"""Only the digest of the very bytes that were sent acknowledges a summary."""

import hashlib

import pytest
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

from support.hubs import Node, serving, summary
from yure.errors import YureError
from yure.link.token import Token


def digest(body):
    """As docs/hub-link.md defines it."""
    return hashlib.sha256(body).hexdigest()[:32]


WRONG = {
    "a body that lost its last byte": lambda body: digest(body[:-1]),
    "half of the digest": lambda body: digest(body)[:16],
    "the digest and more": lambda body: digest(body) + "0",
    "a word": lambda body: "ok",
    "an empty text": lambda body: "",
}


@pytest.mark.parametrize("wrong", WRONG.values(), ids=WRONG)
def test_a_summary_waits_until_the_hub_names_its_digest(tmp_path, wrong):
    answers, received = [wrong, digest], []

    async def store(request):
        body, stored = await request.body(), digest
        if request.path_params["kind"] == "summaries":
            received.append(body)
            stored = answers.pop(0)
        return JSONResponse({"stored": stored(body)}, 201)

    with serving(Starlette(routes=[Route("/v1/{kind}", store, methods=["POST"])])) as url:
        node = Node(tmp_path, Token(bytes(15), bytes(32)).text(), url)
        entry = node.add(summary("red"))
        with pytest.raises(YureError):
            node.link.flush()
        assert node.outbox.waiting() == [entry]
        node.link.flush()
    assert node.outbox.waiting() == []
    assert received == [node.outbox.read(entry.number)] * 2
