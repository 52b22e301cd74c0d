"""What a plan charges for the impulses of a leg, after the launcher and the entry."""

import math

from arpsolve.checker.document import Document, is_closing


def charges_of(document: Document, index: int) -> tuple[float, float]:
    """At the departure and at the arrival, in km/s."""
    mission, leg = document["mission"], document["legs"][index]
    depart, arrive = math.hypot(*leg["depart_impulse"]), math.hypot(*leg["arrive_impulse"])
    if index == 0 and (orbit := mission["parking_orbit"]):
        circular_squared = orbit["mu"] / (orbit["radius"] + orbit["height"])
        depart = math.sqrt(depart**2 + 2 * circular_squared) - math.sqrt(circular_squared)
    elif index == 0:
        depart = max(depart - mission["launch_speed"], 0.0)
    if is_closing(document, index):
        arrive = max(arrive - mission["return_speed"], 0.0)
    return depart, arrive
