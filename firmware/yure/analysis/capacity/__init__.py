"""What a house can stand: its seismic score, and its drift in a motion that it has not met."""
