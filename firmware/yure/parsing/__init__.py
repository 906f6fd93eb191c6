"""Reads the text and TOML files that people write."""
