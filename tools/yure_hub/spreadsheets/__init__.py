"""Reads a register as offices save it."""
