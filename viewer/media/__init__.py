"""Picture files: stills, contact sheets, animations and video."""
