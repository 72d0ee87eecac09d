"""Skeletons from any format: the human in them, a body and a floor for them, and retargeting."""
