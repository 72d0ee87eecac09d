"""Numbers that change: curves, expressions, and their evaluation in batches."""
