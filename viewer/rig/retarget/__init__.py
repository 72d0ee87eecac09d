"""Finding the human in a skeleton, and letting Blobby Man perform its motion."""
