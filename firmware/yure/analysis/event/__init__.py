"""The analysis of one earthquake. `analyze` is the way in."""
