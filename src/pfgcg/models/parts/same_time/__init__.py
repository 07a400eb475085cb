"""Same-time links: the part (`part.py`), their loops, and their Metropolis-Hastings move."""
