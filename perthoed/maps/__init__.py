"""A `Posterior` or a design's outlook gives maps, and the temperature at the mesh's nodes."""
