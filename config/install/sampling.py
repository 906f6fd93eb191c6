"""Exits 0 once the node has been sampling, or answering at all, for ten checks in a row.

Usage: sampling.py sampling|answering SECONDS
"""

import http.client
import sys
import time

from yure.node.config import load_node

_IN_A_ROW = 10  # a node that starts and then fails must not pass


def _status(host: str, port: int) -> int | None:
    connection = http.client.HTTPConnection(host, port, timeout=5)
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status
    except (OSError, http.client.HTTPException):
        return None
    finally:
        connection.close()


def main(needed: str, patience_s: float) -> int:
    server = load_node("/etc/yure/node.toml").http
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(server.host, server.host)
    good = (200,) if needed == "sampling" else (200, 503)
    deadline_s = time.monotonic() + patience_s
    passed = 0
    while passed < _IN_A_ROW:
        if not passed and time.monotonic() > deadline_s:
            return 1
        passed = passed + 1 if _status(host, server.port) in good else 0
        time.sleep(1)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], float(sys.argv[2])))
