"""Simulated houses and a hub, on the real code of both and a simulated clock."""
