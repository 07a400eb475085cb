"""From a study to jobs, with their paths, resources and hashes."""
