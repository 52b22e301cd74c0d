"""Two-body motion: Kepler and Lambert kernels. Units are km, seconds and km/s unless stated."""
