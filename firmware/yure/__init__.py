"""Storey drift, stiffness and a damage screening for houses, from accelerometers."""

__version__ = "0.1.0"
