"""From a plan's result to the same missions with deep-space manoeuvres."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, Leg
from arpsolve.model.result import Tour
from arpsolve.model.rows import FIGURES
from arpsolve.problems.flybys.manoeuvres import ManoeuvreSearch
from arpsolve.problems.flybys.problem import FlybyProblem
from arpsolve.problems.mission.legs import MissionEnds
from arpsolve.problems.mission.settings import read_settings
from arpsolve.problems.mission.studies import check_with_passes
from arpsolve.readers.candidates import Candidates
from arpsolve.rules.mission import RULES

_HOPS, _HOPS_OF_OTHERS = 200, 50
"""For the best mission, and for each alternative."""
_BEAM, _OTHER_DATES = 1000, 10
"""The width of the beam that finds other dates for a sequence, and how many of them are tried."""
_NO_BOUND = (
    "this mission may have deep-space manoeuvres, which no bound of arpsolve covers. It is the "
    "best that a local search has found, and a cheaper one may exist."
)
_ON_KEPLER_ORBITS = (
    "it has not been priced on the real orbits. To refine on them, plan with --perturbed."
)
_CUT_SHORT = (
    "the time limit passed before the search had ended. More time may find a cheaper mission."
)


def refined(document: MissionDocument, seed: int, is_late: Callable[[], bool]) -> dict[str, Any]:
    """Return the JSON object of a result's missions, each with the manoeuvres that pay."""
    problem, missions = _problem_of(document), list[dict[str, Any]]()
    for rank, listed in enumerate(document.tours()):
        legs = _with_manoeuvres(
            problem, listed, _HOPS_OF_OTHERS if rank else _HOPS, (seed, is_late)
        )
        found = Tour(
            legs=problem.arpsolve_itemised(legs), timing="joint", problem=problem
        ).to_dict()
        missions.append(found | {"warnings": [], "unrefined_cost": listed["cost"]})
    best, *others = sorted(missions, key=lambda mission: mission["cost"])
    warnings = [
        _NO_BOUND,
        *[_ON_KEPLER_ORBITS] * (not document.is_perturbed),
        *[_CUT_SHORT] * is_late(),
    ]
    own = "cost", "order", "legs", "warnings", "unrefined_cost"
    alternatives = [
        {key: other[key] for key in (*own, *FIGURES) if key in other} for other in others
    ]
    return best | {
        "refined": True,
        "seed": seed,
        "warnings": warnings,
        "alternatives": alternatives,
    }


def _problem_of(document: MissionDocument) -> FlybyProblem:
    """Return the mission to the targets of a result, under its rules but with no given dates."""
    mission = document["mission"]
    rules = {rule.name: mission.get(rule.result_key) for rule in RULES if rule.result_key}
    targets, (origin, end) = (
        list(map(_body, mission["targets"])),
        (mission[key] and _body(mission[key]) for key in ("origin", "return_to")),
    )
    rules |= {
        "origin": origin.name,
        "return_to": end and end.name,
        "parking_orbit": mission["parking_orbit"] and mission["parking_orbit"]["height"],
        "capture": rules["capture"]
        and [rules["capture"][key] for key in ("pericentre", "eccentricity")],
        "max_flight": mission["limits"]["max_flight"],
        "dates": None,
        "launch_period": None,
    }
    rules |= {name: rules[name] or None for name in ("via", "rendezvous", "include")}
    rules["stay"] *= bool(rules["rendezvous"] or not rules["flyby"])
    names, elements = (
        [body.name for body in targets],
        np.reshape([list(vars(body).values())[1:] for body in targets], (-1, 7)),
    )
    included = tuple(map(names.index, mission["include"]))
    found = Candidates(
        names, elements, elements[:, 0], included, None, None, mission["start_mjd"], ()
    )
    if rules["maximise"] is not None:
        raise InputError(
            "The result of --maximise cannot be refined, since its missions are ranked by value. "
            "Plan one of them with --sequence, and refine that."
        )
    try:
        check_with_passes(settings := read_settings(rules, {}))
    except InputError as error:
        raise InputError(
            f"This plan cannot be refined, since refine flies it as one with flybys. {error}"
        ) from None
    return FlybyProblem(str(document.get("instance")), found, MissionEnds(origin, end), settings)


def _body(record: Mapping[str, Any]) -> Body:
    """Return the body that a result records."""
    return Body(**{field.name: record[field.name] for field in fields(Body)})


def _with_manoeuvres(
    problem: FlybyProblem,
    listed: MissionDocument,
    hops: int,
    search: tuple[int, Callable[[], bool]],
) -> tuple[Leg, ...]:
    """Return the legs of one listed mission, with manoeuvres. `search` is a seed and a clock."""
    legs = [Leg(**{field.name: leg[field.name] for field in fields(Leg)}) for leg in listed["legs"]]
    if legs[-1].target == START:
        legs[-1] = Leg(**vars(legs[-1]) | {"target": problem.size})
    starts = [
        listed.state_on_arc(leg, "origin", times[0])
        for leg, times in zip(listed["legs"], listed.schedule(), strict=True)
    ]
    polisher, guess = (
        problem.arc_model.polisher(),
        problem.arc_model.guess_from(legs, np.array(starts)[:, 3:]),
    )
    own = polisher.nearest(guess)
    if own is None or (own := polisher.descend(own, (), math.inf)).cost == math.inf:
        raise InputError(
            "This mission cannot be flown again under its own rules, so it cannot be refined."
        )
    # The best dates with manoeuvres need not be near the best without.
    others = (
        []
        if search[1]()
        else problem.arc_model.along(guess.order).search(_BEAM, _OTHER_DATES, Cores())
    )
    best = ManoeuvreSearch(polisher, *search).best_from(
        [own, *filter(None, map(polisher.nearest, others))], hops
    )
    return polisher.legs_of(best)
