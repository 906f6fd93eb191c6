"""The mains and the battery. See docs/blackout.md."""
