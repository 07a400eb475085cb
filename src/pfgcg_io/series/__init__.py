"""Which columns of a table are series, and their values in each recording."""
