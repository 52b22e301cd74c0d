"""Reads bodies from a file or table of orbital elements, or from the benchmark's catalogue."""
