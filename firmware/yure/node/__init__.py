"""What runs on a node: sampling, trigger, store, outbox and the local page."""
