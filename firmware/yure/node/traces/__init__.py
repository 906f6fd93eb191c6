"""Samples as they are stored and sent between nodes, and the record that they make together."""
