"""Bounds the cheap arcs between two orbits by interval arithmetic, with no arc and no sample."""
