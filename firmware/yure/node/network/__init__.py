"""Which Wi-Fi the house is on: the router's, or else the lead's own. See docs/blackout.md."""
