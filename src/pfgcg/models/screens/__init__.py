"""Quick looks at the data, taken once before sampling. The parts' screens call them.

None depends on a series' sign, scale, origin or place in the table.
"""
