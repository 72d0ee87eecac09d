"""Compressed geometry and textures: meshopt, Draco and KTX2."""
