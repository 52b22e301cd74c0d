"""Peel-and-Bound and the embedded search, over any diagram."""
