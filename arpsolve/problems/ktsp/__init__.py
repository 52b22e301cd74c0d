"""The Keplerian TSP of ESA's Advanced Concepts Team."""
