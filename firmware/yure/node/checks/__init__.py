"""Is this installation sound? The node's page and `yure doctor` ask the same questions here."""
