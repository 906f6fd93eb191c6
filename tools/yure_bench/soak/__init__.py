"""A day in the life of a node, on emulated chips: `python -m yure_bench.soak`."""
