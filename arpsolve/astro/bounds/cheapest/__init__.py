"""Lower bounds on the cheapest arc of any number of revolutions, in either direction."""
