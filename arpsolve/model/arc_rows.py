"""The columns of the two tables that the `arcs` method shares with its problem.

A node is a body at one point of a mission. An arc is a set of flights from one node to the next:
those that leave in one cell of time and arrive in another, with a ball round their velocities at
each end. A cell is half open, and comes from halving `ALL_TIME`. Velocities are relative to the
body at that end.
"""

ALL_TIME = 2.0**16
"""The length of the first cell, which starts at time 0."""
SHORTEST_CELL = 2.0**-20

LAUNCH, RENDEZVOUS, FLYBY, ASSIST, ARRIVAL = range(5)
"""What happens at a node."""
ENCOUNTERS = "launch", "rendezvous", "flyby", "assist", "arrival"
"""What a result calls each."""

BODY, ENCOUNTER, DEPTH, STEPS, IS_LAST, ARRIVALS, DEPARTURES, NODE_COLUMNS = 0, 1, 2, 3, 4, 5, 7, 9
"""The columns of a node. DEPTH counts the legs that lead to it, and STEPS those of them that end at
a target or at a stop of the given order. ARRIVALS and DEPARTURES each hold a closed span."""

RADIUS, SLOWEST, FASTEST, END_COLUMNS = 3, 4, 5, 6
"""The columns of one end of an arc, after the centre of its ball: its radius, and its speeds."""

ORIGIN, TARGET, DEPART, ARRIVE = 0, 1, 2, 4
"""The first columns of an arc: its two nodes, and its two cells."""
FROM_ROOT, TO_TERMINAL = 6, 7
"""z↓ and z↑. They bound the cost of a mission up to the end of the arc, and from there on."""
OWN_COST, CENTRE_COST = 8, 9
"""What is paid at the arc's ends whatever arc it meets: the least, and at its centre. The least is
infinite if the arc holds no flight."""
LOSS = 10
"""About how far the arc's width can put a bound under the true cost."""
LEAVING, MEETING = 11, 11 + END_COLUMNS
"""Where the columns of each end begin."""
TURN = MEETING + END_COLUMNS
"""The cosine and the sine of the angle by which the velocity can turn for free on arriving."""
TURNS_FREELY = TURN + 2
"""For each end, 1 if the arc that it was last joined to needs no more than the free turn. The ball
there then matters little. It guides the halving, and no bound rests on it."""
PRIVATE, ARC_COLUMNS = TURN + 4, TURN + 17
"""The columns from PRIVATE on are the problem's own. Zeros there stand for every flight."""
