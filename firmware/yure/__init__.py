"""Storey drift, stiffness and a damage screening for houses, from accelerometers.

The names in `__all__` are the public interface (docs/api.md). Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from yure.api import ambient, analyze, intensity, load_house, read_summary, score
    from yure.errors import InputError, YureError
    from yure.model.house import House
    from yure.model.record import Record

__version__ = "0.1.0"
__all__ = [
    "House",
    "InputError",
    "Record",
    "YureError",
    "ambient",
    "analyze",
    "intensity",
    "load_house",
    "read_summary",
    "score",
]

_HOMES = {
    "House": "model.house",
    "InputError": "errors",
    "Record": "model.record",
    "YureError": "errors",
    "ambient": "api",
    "analyze": "api",
    "intensity": "api",
    "load_house": "api",
    "read_summary": "api",
    "score": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Lazily, so that the process which polls the chips can do without numpy.
        if name not in _HOMES:
            raise AttributeError(f"module 'yure' has no attribute {name!r}")
        return getattr(import_module(f"yure.{_HOMES[name]}"), name)
