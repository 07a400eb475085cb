"""Shared shocks: the part (`part.py`), the draw of their graph, and how groups differ in them."""
