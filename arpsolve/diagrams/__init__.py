"""Relaxed decision diagrams. They know costs and times, and nothing of space."""
