"""Signal processing and solvers that know nothing of houses."""
