"""`make bench-hub`: a city reports one earthquake, over loopback."""
