"""Which description of the house a node goes by."""

import logging
from pathlib import Path

import msgspec

from yure.errors import InputError
from yure.model.house import House, load_house
from yure.node.config import NodeSettings
from yure.node.storage import disk
from yure.node.storage.state import StateFolder
from yure.node.traces.trace import unserved_sensors
from yure.wording.notes import note

_FILE = "house.toml"

_log = logging.getLogger(__name__)


def find_house(settings: NodeSettings, state: StateFolder) -> House | None:
    """The one that the node's page saved, or else node.toml's. Raises InputError for the latter."""
    saved = state.root / _FILE
    if saved.exists() and not (
        settings.house and saved.resolve() == Path(settings.house).resolve()
    ):
        try:
            house = load_house(saved)
        except InputError as error:
            _log.error("%s", error)
            state.set_aside(saved)
        else:
            _log.info("the house is described by %s", saved)
            return house
    if settings.house is None:
        return None
    house = load_house(settings.house)
    names = [sensor.name for sensor in settings.sensors]
    if not settings.peers and (unserved := unserved_sensors(house, names)):
        raise InputError(
            note(
                "running.unserved", house=settings.house, sensor=unserved[0], names=", ".join(names)
            )
        )
    return house


def save_house(house: House, state: StateFolder) -> None:
    """Raises OSError."""
    import tomli_w

    disk.write_atomic(state.root / _FILE, tomli_w.dumps(msgspec.to_builtins(house)).encode())
