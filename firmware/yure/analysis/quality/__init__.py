"""Turns a record's channels into motion along the house's axes, and finds what is wrong."""
