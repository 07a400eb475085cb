"""From a user's file to the rows that a sampler sees."""
