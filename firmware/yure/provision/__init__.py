"""Makes the files that turn stock Raspberry Pi OS cards into a house's nodes."""
