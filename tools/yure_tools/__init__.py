"""The command line, reports, simulator and provisioning.

The names in `__all__` are the public interface (docs/api.md). Every submodule is private.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from yure.formats import read_record, write_record

__all__ = ["read_record", "write_record"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Lazily, so that a command loads only what it uses.
        if name not in __all__:
            raise AttributeError(f"module 'yure_tools' has no attribute {name!r}")
        from yure import formats

        return getattr(formats, name)
