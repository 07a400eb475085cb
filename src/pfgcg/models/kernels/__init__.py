"""Numba building blocks that all models share. They know arrays and a generator, no more."""
