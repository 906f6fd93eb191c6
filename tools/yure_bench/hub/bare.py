"""The baseline: the same framework and server, reading each body and doing nothing with it."""

import sys

from fastapi import FastAPI, Request, Response

from yure_hub.server import listen, run_workers


def app() -> FastAPI:
    bare = FastAPI()

    @bare.post("/v1/summaries")
    async def post_summary(request: Request) -> Response:
        await request.body()
        return Response(b"{}", 201, media_type="application/json")

    return bare


if __name__ == "__main__":
    with listen("127.0.0.1", 0) as listener:
        print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        run_workers("yure_bench.hub.bare:app", listener, int(sys.argv[1]))
