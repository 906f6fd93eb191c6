"""The `yure hub` commands."""

import click


@click.group()
def hub() -> None:
    """The central server."""
