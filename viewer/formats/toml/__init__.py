"""Blobby's own .toml format: a network of objects."""
