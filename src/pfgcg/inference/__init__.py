"""Running, resuming and judging chains, and predicting from them."""
