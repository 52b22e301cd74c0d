"""The `arcs` method, for a mission whose cost at a body depends on both arcs that meet there."""
