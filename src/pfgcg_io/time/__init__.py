"""From columns to times, and from times to evenly spaced rows."""
