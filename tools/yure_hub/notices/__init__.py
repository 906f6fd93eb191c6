"""Tells families and staff, through Apprise."""
