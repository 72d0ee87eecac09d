"""Poses to pixels. `Painter` draws, `Renderer` does so offscreen, and `RenderJob` saves files."""
