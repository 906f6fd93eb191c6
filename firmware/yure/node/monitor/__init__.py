"""Watches the node's health, and the house between earthquakes."""
