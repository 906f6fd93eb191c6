"""Pure functions on arrays in SI units, a module per method."""
