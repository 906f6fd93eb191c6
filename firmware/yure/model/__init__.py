"""The data that every part shares: houses, records, results, summaries and heartbeats."""
