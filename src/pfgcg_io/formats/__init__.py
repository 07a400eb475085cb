"""Each kind of file or object, as tables."""
