"""The steps of one picture, which `Painter` runs in order."""
