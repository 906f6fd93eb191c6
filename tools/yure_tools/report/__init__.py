"""Self-contained HTML reports that print on A4."""
