"""A food truck chooses four of twelve markets, their order and its times, for the least fuel.

Each market lets stalls in during its own window, and the truck has to be home by 20:00. Times are
in hours from 06:00, distances are in km, and costs are in litres.
"""

import numpy as np

import arpsolve

TOP_SPEED = 90.0
RUSH_HOURS = 2.0, 11.5


class FoodTruck:
    """A seeded day's work. A problem needs only `name`, `size`, `route` and `costs`."""

    name = "food truck"

    def __init__(self, seed=0, size=12, visits=4):
        random = np.random.default_rng(seed)
        self.size = size
        self.names = [f"market {k}" for k in range(size)]
        # Home comes last, where place -1 finds it.
        self.places = np.vstack([random.uniform(-40, 40, (size, 2)), [0, 0]])
        opens = random.integers(0, 10, size)
        self.route = arpsolve.Route(
            size=size,
            visits=visits,
            required={0},
            end=-1,
            stay=1.5,
            stays={0: 2.0},
            windows={k: (opens[k], opens[k] + 3) for k in range(size)},
            deadline=14,
        )

    def costs(self, origin, target, departs, flights):
        """Return the fuel of each drive. Haste takes more, and so do idling and the rush hours."""
        km = self._distances(origin, target)
        speeds, midway = km / flights, departs + flights / 2
        traffic = sum(np.exp(-((midway - hour) ** 2)) for hour in RUSH_HOURS)
        litres = km * (0.08 + 0.04 * traffic + 1e-5 * speeds**2) + 1.2 * flights
        return np.where(speeds <= TOP_SPEED, litres, np.inf)

    def pair_bounds(self, origins, targets):
        """Return the fuel that the distance alone takes. This is optional, and saves time."""
        return 0.08 * self._distances(origins, targets)

    def _distances(self, origins, targets):
        return np.linalg.norm(self.places[targets] - self.places[origins], axis=-1)


def clock(hours):
    minutes = round(60 * (6 + hours))
    return f"{minutes // 60:02}:{minutes % 60:02}"


if __name__ == "__main__":
    truck = FoodTruck()
    result = arpsolve.solve(truck, top=3)
    for place, (depart, arrive) in zip(result.order, result.dates, strict=True):
        print(f"{clock(depart)} to {clock(arrive)}  {truck.names[place] if place >= 0 else 'home'}")
    print(f"{result.cost:.2f} litres. No tour takes under {result.lower_bound:.2f}.")
    print("Next best:", ", ".join(f"{other.cost:.2f}" for other in result.alternatives))
    print("The bound assumes:", result.assumes)
