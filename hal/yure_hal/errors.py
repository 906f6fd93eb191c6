"""The one error of this package."""


class HardwareError(Exception):
    """A bus, chip, pin or daemon does not answer as it should. The text names the likely cause."""
