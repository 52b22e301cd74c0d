"""Orbits that the planets and the Moon perturb: integrated, interpolated, and cut into chains."""
