"""The key by which a hub knows this node."""

import os

from yure.errors import InputError
from yure.link.keys import NodeKey, load_key
from yure.node.storage.state import StateFolder

_KEY_FILE = "node.key"
_FIRST_ID_FILE = "first-name"


def own_key(state: StateFolder) -> tuple[NodeKey, bool]:
    """The key, and whether it replaces another. A node that has lost its key must still measure."""
    path, key = state.root / _KEY_FILE, NodeKey(os.urandom(32))
    with state.writing():
        try:
            key = load_key(path)
        except InputError:
            state.set_aside(path)
            key = load_key(path)
    first = state.load(_FIRST_ID_FILE, str)
    if first is None:
        with state.writing():
            state.save(_FIRST_ID_FILE, key.node_id)
    return key, first not in (None, key.node_id)
