"""Letting Blobby Man, or any human character, perform the motion of another."""
