"""The rules of a Keplerian TSP: its grid of times, its return, and the states of its file."""

import math

from arpsolve.checker.faults import ARRIVAL, DAYS, Faults
from arpsolve.checker.kinds.space import IN_SPACE, SpaceDocument
from arpsolve.checker.motion import MOST_REVOLUTIONS, state_of
from arpsolve.checker.shapes import NUMBER, POSITIVE, WHOLE, ValueType, is_vector

_BODY_WITH_STATE = {"state": ValueType("six finite numbers", lambda value: is_vector(value, 6))}
_KTSP = {
    "mission": {
        "targets": [_BODY_WITH_STATE],
        "origin": _BODY_WITH_STATE,
        "points": ValueType("a whole number above 1", lambda n: WHOLE.fits(n) and n > 1),
        "end_mjd": NUMBER,
        "mu": POSITIVE,
    },
    "legs": [dict.fromkeys(("revolutions", "depart_point", "arrive_point"), WHOLE)],
}


class KtspDocument(SpaceDocument):
    """A round trip of a Keplerian TSP, about a central body of its own."""

    shapes = (IN_SPACE, _KTSP)
    own_paths = ("mission.points",)
    foreign_paths = ("mission.visits",)

    centre = "the central body"
    most_revolutions = MOST_REVOLUTIONS
    lowest_target = -1

    @property
    def mu(self) -> float:
        return float(self["mission"]["mu"])

    def calendar_faults(self, index: int, depart: float, arrive: float) -> Faults:
        """Yield a fault for each end of a leg that is not on the grid point that it names."""
        mission, leg = self["mission"], self["legs"][index]
        last = mission["points"] - 1
        step = (mission["end_mjd"] - mission["start_mjd"]) / last
        for key, time in (("depart_point", depart), ("arrive_point", arrive)):
            if not 0 <= leg[key] <= last:
                yield key, f"is {leg[key]}, but the points are 0 to {last}"
            elif abs(leg[key] * step - time) > DAYS:
                yield key, f"is {leg[key]}, which is not day {time:.15g} from the start"

    def tour_faults(self) -> Faults:
        """Yield a fault for bodies left out, for no return, and for a state off its orbit."""
        mission, visited = self["mission"], [leg["target"] for leg in self["legs"]]
        names = [body["name"] for k, body in enumerate(mission["targets"]) if k not in visited]
        if names:
            yield "order", f"never meets {', '.join(map(repr, names))}"
        if visited[-1] != -1:
            yield "order", f"does not end at {mission['origin']['name']!r}"
        for body in self.bodies():
            given, state = body["state"], state_of(body, mission["start_mjd"], 0.0, self.mu)
            for part in (slice(3), slice(3, 6)):
                if not math.dist(state[part], given[part]) <= ARRIVAL * math.hypot(*given[part]):
                    yield "state", f"of {body['name']!r} is not where its elements put it"
                    break
