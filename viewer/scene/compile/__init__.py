"""Turning a scene's definitions into the recipes that the engine cooks."""
