"""Proved enclosures of Δv over a box of times. docs/rigorous.md has the argument for each."""
