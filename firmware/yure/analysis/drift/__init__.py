"""Storey drift with an upper bound. docs/accuracy.md explains the method."""
