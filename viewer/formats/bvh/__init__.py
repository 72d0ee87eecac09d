"""Biovision motion capture (.bvh)."""
