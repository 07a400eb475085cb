"""The steps that bring a table to a row for each time and a column for each series.

Each takes a table and the options. It returns the table as it is unless it recognises its shape,
and otherwise adds a note of what it did. `pipeline.py` gives their order.
"""
