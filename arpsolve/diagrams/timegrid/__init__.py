"""The `timegrid` method, whose nodes carry a cost for each time. See docs/timegrid.md."""
