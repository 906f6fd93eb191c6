"""The node's side of the link to a hub, and the messages that both sides read."""
