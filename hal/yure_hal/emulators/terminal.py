"""Puts an emulated serial chip on a pseudo-terminal, where any program can open it as a port."""

import os
import select
import threading
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

from yure_hal.emulators.base import EmulatedChip

_TURN_S = 0.001


class PseudoTerminal:
    """`port` is a link that exists while the cable is in, as those in /dev/serial/by-id do."""

    def __init__(self, chip: EmulatedChip, port: Path) -> None:
        self._chip, self._port = chip, port
        self._unplugged = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> None:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._chip.plug()
        self._port.symlink_to(os.ttyname(theirs))
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._serve, args=(ours, theirs), daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        thread, self._thread = self._thread, None
        if thread is not None:
            self._port.unlink()
            self._unplugged.set()
            thread.join()

    def _serve(self, ours: int, theirs: int) -> None:
        try:
            while not self._unplugged.is_set():
                sent = os.read(ours, 4096) if select.select([ours], [], [], _TURN_S)[0] else b""
                with suppress(BlockingIOError):  # nobody reads, and a UART does not wait
                    os.write(ours, self._chip.transfer(sent))
        finally:
            os.close(ours)
            os.close(theirs)
