"""Bare joints, from any format: finding the human in them, and giving them a body and a floor."""
