"""What objects draw, in their own space. Nothing here knows of time or OpenGL."""
