"""The problem of `plan`: a few targets of a whole catalogue, under the rules of a real mission."""
