"""Keeps signed releases, and offers them to a growing share of the houses."""
