"""The diagram whose nodes carry a vector over time. docs/timegrid.md gives the argument."""
