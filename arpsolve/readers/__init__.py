"""Gives bodies: from a file of orbital elements, or from the benchmark's catalogue."""
