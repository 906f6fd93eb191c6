"""Runs heavy work in a process of its own.

There it cannot hold up recording, a crash or a lack of memory costs only that piece of work, and
the memory goes back to the system when the process ends.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from yure.errors import YureError

T = TypeVar("T")


class WorkerError(YureError):
    """The work raised an error, took too long, or its process died."""


class Worker:
    """For one thread. The process starts with the first call and stays until `close`."""

    def __init__(self, niceness: int = 5) -> None:
        self._niceness = niceness
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., T], *args: object, timeout_s: float) -> T:
        """`function` must be one that a module defines at its top level."""
        try:
            failure, value = self._exchange(pickle.dumps((function, args)), timeout_s)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            raise WorkerError(f"its process died, or took more than {timeout_s:g} s") from None
        if failure is not None:
            raise WorkerError(failure)
        return cast(T, value)

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()

    def _exchange(self, request: bytes, timeout_s: float) -> tuple[str | None, object]:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._niceness)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # out of reach of Ctrl-C; it ends when its input does
        )
        assert process.stdin and process.stdout
        deadline = threading.Timer(timeout_s, process.kill)
        deadline.daemon = True
        deadline.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return cast(tuple[str | None, object], pickle.load(process.stdout))
        finally:
            deadline.cancel()


def run_apart(function: Callable[..., T], *args: object, timeout_s: float = 600.0) -> T:
    """One call, at the lowest priority. Raises WorkerError."""
    with contextlib.closing(Worker(niceness=19)) as worker:
        return worker.call(function, *args, timeout_s=timeout_s)


def _serve(niceness: int) -> None:
    os.nice(niceness)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # the first to go, before the node
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not land among the replies
    while True:
        try:
            function, args = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        try:
            reply = pickle.dumps((None, function(*args)))
        except Exception as error:
            cause = str(error) if isinstance(error, YureError) else repr(error)
            reply = pickle.dumps((cause, None))
        try:
            replies.write(reply)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
