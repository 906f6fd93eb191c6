"""Runs the hub's workers on one listening socket."""

import gc
import multiprocessing
import os
import socket
import tempfile
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.supervisors import Multiprocess

from yure.errors import InputError
from yure.wording.notes import note

if TYPE_CHECKING:
    from fastapi import FastAPI


def serve(location: str, host: str, port: int, workers: int, ready: Callable[[str], None]) -> None:
    """Calls `ready` with the address once it is listened on, and returns after SIGTERM."""
    with listen(host, port) as listener, tempfile.TemporaryDirectory(prefix="yure-hub-") as metrics:
        # Workers are new processes, and the metrics library reads its folder on import.
        os.environ.update(YURE_HUB_DB=location, PROMETHEUS_MULTIPROC_DIR=metrics)
        name = f"[{host}]" if ":" in host else host
        ready(f"http://{name}:{listener.getsockname()[1]}")
        run_workers(f"{__name__}:worker_app", listener, workers)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=4096)
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            note("hub_commands.cannot_listen", host=host, port=port, reason=reason)
        ) from None


def run_workers(factory: str, listener: socket.socket, workers: int) -> None:
    """Also a single worker is supervised, and so is started again if it dies."""
    config = uvicorn.Config(
        factory,
        factory=True,
        workers=workers,
        backlog=4096,
        log_level="warning",
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=10,
        timeout_worker_healthcheck=60,
    )
    Multiprocess(config, sockets=[listener]).run()


def worker_app() -> "FastAPI":
    import logging

    from yure_hub.store.database import Database
    from yure_hub.web.app import create_app

    logging.basicConfig(format="%(levelname)s: %(message)s")
    threading.Thread(target=_end_with_parent, daemon=True).start()
    app = create_app(Database(os.environ["YURE_HUB_DB"]))
    # In a rush, thousands of requests are alive at once; by default the collector would walk
    # through them, and through every module, again and again.
    gc.freeze()
    gc.set_threshold(50_000)
    return app


def _end_with_parent() -> None:
    """Or the workers of a killed hub would keep its port from the next one."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
