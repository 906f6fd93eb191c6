"""Stands in for `os` in storage/disk.py, and knows what a power cut would leave at each call.

Only what was synced is sure: a file's bytes by its own fsync, its name by its folder's. Of the
rest a card may keep nothing, everything, or the names with half of the new bytes.
"""

import os
import threading
from pathlib import Path

CHANGES = ("open", "write", "fsync", "replace", "mkdir", "unlink", "rmdir")


class Card:
    def __init__(self, root, promised):
        """`promised` returns what the program has been told is safe by now."""
        self.calls = dict.fromkeys(CHANGES, 0)
        self.images = {}  # ((path, bytes or None for a folder), ...): the latest promises
        self._root, self._promised = root, promised
        self._synced = {}  # inode: bytes, or for a folder {name: (inode, is a folder)}
        self._held = []  # open, so that no inode's number is used again
        self._lock = threading.RLock()
        for path in (root, *root.rglob("*")):
            self._sync(path)

    def __getattr__(self, name):
        def change(*args):
            with self._lock:
                self._cut()
                result = getattr(os, name)(*args)
                self.calls[name] += 1
                if name == "fsync":
                    self._sync(Path(f"/proc/self/fd/{args[0]}").readlink())
                self._cut()
                return result

        return change if name in CHANGES else getattr(os, name)

    def release(self):
        for descriptor in self._held:
            os.close(descriptor)

    def _sync(self, path):
        if path.is_dir():
            children = list(path.iterdir())
            content = {child.name: (child.stat().st_ino, child.is_dir()) for child in children}
        else:
            children, content = [], path.read_bytes()
        for new in (path, *children):
            if new.stat().st_ino not in self._synced:
                self._held.append(os.open(new, os.O_RDONLY))
                self._synced[new.stat().st_ino] = {} if new.is_dir() else b""
        self._synced[path.stat().st_ino] = content

    def _cut(self):
        everything, torn = [], []
        for path in sorted(self._root.rglob("*")):
            name, data = path.relative_to(self._root), None if path.is_dir() else path.read_bytes()
            everything.append((name, data))
            sure = len(self._synced.get(path.stat().st_ino, b""))
            torn.append((name, data and data[: (sure + len(data)) // 2]))
        for image in (self._only_synced(self._root.stat().st_ino, Path()), everything, torn):
            self.images[tuple(image)] = self._promised()

    def _only_synced(self, inode, folder):
        for name, (child, is_folder) in sorted(self._synced[inode].items()):
            yield folder / name, None if is_folder else self._synced[child]
            if is_folder:
                yield from self._only_synced(child, folder / name)


def restore(image, root):
    root.mkdir()
    for name, data in image:
        (root / name).mkdir() if data is None else (root / name).write_bytes(data)
