"""Motion held as arrays: joint positions, joint rotations or mesh vertices, frame by frame."""
