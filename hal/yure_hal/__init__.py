"""Buses, pins, clocks and accelerometer chips, and emulators of the chips."""

__all__: list[str] = []  # private; a node's hardware is chosen in node.toml
