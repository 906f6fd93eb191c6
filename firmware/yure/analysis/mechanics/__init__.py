"""The house as a structure: its frame, sensors, shear and modes. Drift and walls build on it."""
