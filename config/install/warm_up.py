"""Imports all that a node uses, which shows that it can, and leaves it compiled.

The service may not write bytecode itself, and compiling all that the wheels hold would add
minutes to the first boot.
"""

import importlib
import pkgutil

_LOADED_LATE = (
    "numpy.fft",
    "numpy.ma",
    "numpy.polynomial",
    "numpy.random",
    "tomli_w",
    "uvicorn.protocols.http.h11_impl",
    "yure_tools.cli",
    "yure_tools.commands.node",
)

for name in _LOADED_LATE:
    importlib.import_module(name)
for package in map(importlib.import_module, ("yure", "yure_hal")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
