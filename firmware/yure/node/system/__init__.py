"""The few duties that need root, as a service of their own, and the node's line to it."""
