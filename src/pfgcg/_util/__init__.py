"""Small helpers that know nothing of time series."""
