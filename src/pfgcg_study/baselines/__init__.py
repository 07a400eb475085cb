"""Holds the public name of `Estimate`."""
