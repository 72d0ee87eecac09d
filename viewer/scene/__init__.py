"""Editable objects, their kinds and shapes."""
