"""Convert opened columns to values, labels, weights and counts."""
