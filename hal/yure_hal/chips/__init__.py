"""One driver per file: the file's name is the chip's name in node.toml, its class is `Driver`."""

import pkgutil
from importlib import import_module

from yure_hal.chip import Chip


def driver(name: str) -> type[Chip]:
    """Raises ValueError for a chip that has no file here."""
    known = sorted(module.name for module in pkgutil.iter_modules(__path__))
    if name.lower() not in known:
        raise ValueError(f"unknown chip {name!r}; use one of {', '.join(known)}")
    found: type[Chip] = import_module(f"{__name__}.{name.lower()}").Driver
    return found
