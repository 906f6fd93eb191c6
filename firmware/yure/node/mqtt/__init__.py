"""Tells a broker in the house, and so Home Assistant, what the lamp shows. See docs/mqtt.md."""
