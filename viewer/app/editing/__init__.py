"""Changing a scene from the window: controls, posing, and the undo history."""
