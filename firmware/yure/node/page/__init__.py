"""The node's own page: a guided installation, and afterwards the household's view."""
