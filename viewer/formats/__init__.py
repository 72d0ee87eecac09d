"""Bytes to scenes and back, one package for each format. `viewer.io.table` lists them."""
