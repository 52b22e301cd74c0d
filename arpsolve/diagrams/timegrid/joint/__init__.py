"""Joint timing: all the waits and flights of an order are chosen together."""
