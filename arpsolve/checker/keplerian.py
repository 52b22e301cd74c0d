"""The rules of a Keplerian TSP: its grid of times, its return, and the states of its file."""

import math

from arpsolve.checker.arcs import ARRIVAL
from arpsolve.checker.document import Document, bodies_of
from arpsolve.checker.faults import DAYS, Faults
from arpsolve.checker.motion import state_of


def point_faults(document: Document, leg: Document, depart: float, arrive: float) -> Faults:
    """The leg's times are in days from the start."""
    mission = document["mission"]
    last = mission["points"] - 1
    step = (mission["end_mjd"] - mission["start_mjd"]) / last
    for key, time in (("depart_point", depart), ("arrive_point", arrive)):
        if not 0 <= leg[key] <= last:
            yield key, f"is {leg[key]}, but the points are 0 to {last}"
        elif abs(leg[key] * step - time) > DAYS:
            yield key, f"is {leg[key]}, which is not day {time:.15g} from the start"


def round_trip_faults(document: Document) -> Faults:
    mission, visited = document["mission"], [leg["target"] for leg in document["legs"]]
    names = [body["name"] for k, body in enumerate(mission["targets"]) if k not in visited]
    if names:
        yield "order", f"never meets {', '.join(map(repr, names))}"
    if visited[-1] != -1:
        yield "order", f"does not end at {mission['origin']['name']!r}"
    for body in bodies_of(document):
        given, state = body["state"], state_of(body, mission["start_mjd"], 0.0, mission["mu"])
        for part in (slice(3), slice(3, 6)):
            if not math.dist(state[part], given[part]) <= ARRIVAL * math.hypot(*given[part]):
                yield "state", f"of {body['name']!r} is not where its elements put it"
                break
