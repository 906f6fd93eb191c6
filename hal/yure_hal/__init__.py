"""Buses, pins, clocks and accelerometer chips, and emulators of the chips."""
