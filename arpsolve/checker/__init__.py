"""Checks a result from its own contents. It shares no kernel and no constant with the solver."""
