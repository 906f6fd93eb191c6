"""A house between earthquakes: modes, damping and screening scores from small motions."""
