"""Refusals and warnings about the data, and about what a fit leaves of them."""
