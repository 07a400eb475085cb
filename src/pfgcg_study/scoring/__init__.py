"""From fit files to tables of scores."""
