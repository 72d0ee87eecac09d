"""Scenes and files: the table of formats, and loading, saving and exporting by it."""
