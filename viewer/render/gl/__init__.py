"""OpenGL plumbing: contexts, programs, buffers and reading pixels back."""
