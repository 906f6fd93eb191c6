"""Signed updates: the node fetches a release, and a service that runs as root verifies it."""
