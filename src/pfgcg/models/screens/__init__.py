"""Quick looks at the data, taken once before sampling. `prefit.py` gathers what they find.

None depends on a series' sign, scale, origin or place in the table.
"""
