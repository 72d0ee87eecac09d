"""Scene files: every format is read into the same objects, and some are written back."""
