"""Comparing two motions."""
