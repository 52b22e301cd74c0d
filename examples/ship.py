"""A coaster calls at seven ports. On each passage it chooses when to sail, and how fast.

It can leave a port only on the hour and near high water, and the tidal stream that it then meets
helps or hinders it. Times are in hours, distances in nautical miles and speeds in knots.

    python examples/ship.py
"""

import math
from collections.abc import Iterator
from itertools import count

import arpsolve
from arpsolve import Leg, Limits

TIDE = 12.42
"""Hours from one high water to the next."""
HIRE = 100.0
"""The price of an hour."""
FUEL = 0.06
"""The price of a mile, for each knot squared of speed through the water."""
STREAM = 2.5
"""The strongest tidal stream. It runs east on the flood."""
SPEEDS = range(6, 15)

# East, north, and the hour of the first high water. The last is home, which is origin -1.
PORTS = {
    "Aldhaven": (62, 18, 1.5),
    "Brinemouth": (25, 71, 4.0),
    "Cormorant Quay": (-38, 55, 9.5),
    "Dunlin Bay": (-70, -12, 7.0),
    "Eelwick": (-15, -48, 11.0),
    "Fulmar Sound": (44, -57, 2.5),
    "Gannet Rock": (12, 26, 6.0),
    "Home": (0, 0, 0.0),
}


class Coaster:
    name = "coaster"
    size = len(PORTS) - 1
    limits = Limits(time_price=HIRE, max_wait=TIDE, min_flight=0.0, max_flight=48.0)

    def __init__(self) -> None:
        self.ports = list(PORTS.values())

    def transfer(self, origin: int, target: int, time: float) -> Leg:
        """B: the best passage for a ship that is ready at `time`, and pays for waiting."""
        return self._best(origin, target, time, self.limits.max_wait, wait_price=HIRE)

    def relaxed_transfer(self, origin: int, target: int, time: float, window: float) -> Leg:
        """B′: the best passage that starts in the window, if waiting is free."""
        return self._best(origin, target, time, window, wait_price=0.0)

    def _best(self, origin: int, target: int, time: float, window: float, wait_price: float) -> Leg:
        (x, y, high_water), (to_x, to_y, _) = self.ports[origin], self.ports[target]
        miles = math.hypot(to_x - x, to_y - y)
        legs = []
        for hour in self._sailings(high_water, time, window):
            stream = STREAM * (to_x - x) / miles * math.sin(math.tau * (high_water - hour) / TIDE)
            for speed in SPEEDS:
                wait, hours = hour - time, miles / (speed + stream)
                cost = FUEL * speed**3 * hours + HIRE * hours + wait_price * wait
                legs.append(Leg(origin=origin, target=target, wait=wait, flight=hours, cost=cost))
        return min(legs, key=lambda leg: leg.cost)

    def _sailings(self, high_water: float, time: float, window: float) -> Iterator[int]:
        """The hours in the window with enough water, or else the next one after it."""
        found = False
        for hour in count(math.ceil(time)):
            if found and hour > time + window:
                return
            if math.cos(math.tau * (hour - high_water) / TIDE) > 0:
                found = True
                yield hour


if __name__ == "__main__":
    result = arpsolve.solve(Coaster(), method="paper")
    for leg in result.legs:
        print(f"wait {leg.wait:4.1f} h, sail {leg.flight:4.1f} h to {list(PORTS)[leg.target]}")
    print(f"{result.status}: {result.cost:.2f}")
