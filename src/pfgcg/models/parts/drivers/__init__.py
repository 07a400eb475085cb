"""Hidden drivers: the part (`part.py`), and the draw of their paths."""
