"""What a node keeps on its card."""
