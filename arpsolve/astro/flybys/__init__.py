"""Arcs between bodies that a spacecraft passes: their junctions, their balls and their flight."""
