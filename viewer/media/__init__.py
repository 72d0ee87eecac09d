"""Saving pictures: stills, sequences, contact sheets, animations and video."""

STILL_EXTENSIONS = (".png", ".jpg", ".jpeg", ".npy")
MOVIE_EXTENSIONS = (".gif", ".webp", ".mp4", ".webm")
OPAQUE_EXTENSIONS = (".jpg", ".jpeg", ".mp4")
