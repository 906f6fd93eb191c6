"""The central server."""

__all__: list[str] = []  # private; its interface is its commands and routes
