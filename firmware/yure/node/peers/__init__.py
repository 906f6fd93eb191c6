"""Several nodes in one house: the lead asks, and its peers answer."""
