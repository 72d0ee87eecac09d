"""Finding the faults of a rig and its motion."""
