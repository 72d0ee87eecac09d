"""Poses to pixels: the OpenGL context, the drawing passes, image and video output."""
