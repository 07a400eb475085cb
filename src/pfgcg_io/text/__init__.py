"""From the bytes of a text file, or the rows of a sheet, to a table with names."""
