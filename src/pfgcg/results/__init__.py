"""The posterior, its file, its tables and its figures."""
