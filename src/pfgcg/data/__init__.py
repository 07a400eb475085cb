"""From what was read to the rows that a sampler sees."""
