"""Tells systemd how the service is doing, by the protocol of sd_notify(3)."""

import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress


class Watchdog:
    """Outside systemd it does nothing. It never waits and never raises."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_us = environment.get("WATCHDOG_USEC", "")
        # A quarter of the timeout, so that one ping may be lost.
        self._interval_s = int(timeout_us) / 4e6 if timeout_us.isdecimal() else float("inf")
        self._pinged_s = float("-inf")

    def ready(self) -> None:
        self._send("READY=1")

    def ping(self) -> None:
        """Call it as often as is convenient, but only while the work is being done."""
        now_s = time.monotonic()
        if now_s > self._pinged_s + self._interval_s:
            self._pinged_s = now_s
            self._send("WATCHDOG=1")

    def status(self, text: str) -> None:
        self._send("STATUS=" + " ".join(text.split()))  # a line break would start a new command

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
