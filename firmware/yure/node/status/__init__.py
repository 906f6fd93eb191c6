"""The status of the house at the node: its facts, the checks that find them, and the lamp."""
