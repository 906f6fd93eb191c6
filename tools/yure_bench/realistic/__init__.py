"""The realistic houses of `make accuracy`. docs/simulator.md describes them."""
