"""`timegrid` for a problem whose times are on a grid by definition. Nothing is sampled."""
