"""Blobby: a real-time viewer for articulated rigs."""
