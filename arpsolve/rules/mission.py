"""Every rule of a mission. To add one, declare it here, and read it where it acts."""

from collections.abc import Iterator, Mapping
from typing import Any

from arpsolve.model.route import MOST_SEQUENCES
from arpsolve.rules.rule import Described, Rule
from arpsolve.rules.values import (
    ALTITUDES,
    DATE,
    DATES,
    NAME,
    NAMES,
    ORBIT,
    ORDER,
    PLANET_NAMES,
    SWITCH,
    TESTS,
    amount_of,
    count_up_to,
    day_of,
)

MOST_VISITS, MOST_STOPS = 50, 20
"""The most targets of a mission, and of one that only stops at targets."""
_MOST_ASSISTS = 8
MIN_FLIGHT = 1.0
"""The days that a flight takes at least."""
LONGEST_WINDOW = 36_525.0
"""The most days from the start to the end."""
_TARGETS, _MISSION, _PASSES, _DELTA_V = "Targets", "Mission", "Flybys and assists", "Delta-v"
_CAPTURE = "Into an orbit of pericentre {pericentre:,g} km and eccentricity {eccentricity:g}"


def _window(mission: Described) -> str:
    """Return the mission's start and end dates, as text for a report."""
    return f"{day_of(mission['start_mjd'])} to {day_of(mission['end_mjd'])}"


def _last_launch(mission: Described) -> str | None:
    """Return the last date of launch as text, or None if it is no sooner than the mission's end."""
    last = mission["launch_by_mjd"]
    return day_of(last) if last < mission["end_mjd"] else None


def _flights(mission: Described) -> str:
    """Return the shortest and the longest flight allowed, as text for a report."""
    return "{min_flight:,g} to {max_flight:,g} days".format_map(mission["limits"])


def _parking_orbit(mission: Described) -> str | None:
    """Describe the parking orbit for a report, or return None if the mission has none."""
    orbit = mission["parking_orbit"]
    return f"From a circular parking orbit at {orbit['height']:,g} km" if orbit else None


def _capture(mission: Described) -> str | None:
    """Describe the orbit at the end for a report, or return None if there is no capture."""
    orbit = mission.get("capture")
    return orbit and _CAPTURE.format_map(orbit)


RULES = [
    Rule(
        "visit",
        count_up_to(MOST_VISITS, "K", or_none=True),
        _TARGETS,
        "How many targets to visit. Default: all, if at most 8.",
        key="visits",
        title=None,
    ),
    Rule(
        "select",
        NAMES,
        _TARGETS,
        "The candidates, by name or number. Default: all.",
        chooses_rows=True,
        key=None,
    ),
    Rule(
        "where",
        TESTS,
        _TARGETS,
        'Only rows that pass each test: "H<22,i<10".',
        chooses_rows=True,
        key=None,
    ),
    Rule(
        "origin",
        NAME,
        _MISSION,
        "Leave from this planet, or this body of the file. Default: Earth.",
        chooses_rows=True,
        title=None,
    ),
    Rule(
        "return_to",
        NAME,
        _MISSION,
        "End at this planet, or this body of the file.",
        chooses_rows=True,
        title=None,
    ),
    Rule(
        "to",
        NAME,
        _MISSION,
        "End here, as with --return-to. With no file, the mission has no targets.",
        key=None,
    ),
    Rule(
        "start",
        DATE,
        _MISSION,
        "The launch is no sooner. Default: the file's newest epoch, or with no targets today.",
        key="start_mjd",
        title="Window",
        shown=_window,
    ),
    Rule(
        "end",
        DATE,
        _MISSION,
        "The last arrival is by then. Default: ten years on.",
        key="end_mjd",
        title=None,
    ),
    Rule(
        "launch_by",
        DATE,
        _MISSION,
        "The launch window closes.",
        key="launch_by_mjd",
        shown=_last_launch,
    ),
    Rule(
        "duration",
        amount_of("days", MIN_FLIGHT, LONGEST_WINDOW),
        _MISSION,
        "The longest time from launch to the last arrival.",
        shown="At most {}",
    ),
    Rule(
        "max_flight",
        amount_of("days", MIN_FLIGHT, 3650.0),
        _MISSION,
        "The longest flight.",
        default=730.0,
        key=None,
        title="Each flight",
        shown=_flights,
    ),
    Rule(
        "stay",
        amount_of("days", 0.0, LONGEST_WINDOW),
        _MISSION,
        "The least time at each target.",
        default=0.0,
        title="Each stay",
        shown="At least {}",
    ),
    Rule(
        "epoch",
        DATE,
        _MISSION,
        "The epoch of a file that gives none.",
        chooses_rows=True,
        key=None,
    ),
    Rule(
        "perturbed",
        SWITCH,
        _MISSION,
        "Plan on the real orbits, integrated among the planets and the Moon.",
        default=False,
        title="Orbits",
        shown="Integrated among the planets and the Moon",
    ),
    Rule(
        "include",
        NAMES,
        _TARGETS,
        "Targets that have to be visited.",
        chooses_rows=True,
        title="Has to visit",
    ),
    Rule(
        "sequence",
        ORDER,
        _TARGETS,
        "Visit just these targets, in this order. A planet among them is an assist.",
        chooses_rows=True,
        title="Given order",
    ),
    Rule(
        "dates",
        DATES,
        _TARGETS,
        "With a sequence: the departure and the arrival of each leg.",
        key="dates_mjd",
        title="Given dates",
    ),
    Rule(
        "top",
        count_up_to(MOST_SEQUENCES, "N"),
        _TARGETS,
        "Find so many of the cheapest sequences.",
        default=1,
        key=None,
    ),
    Rule(
        "flyby",
        SWITCH,
        _PASSES,
        "Pass the targets, instead of stopping at them.",
        default=False,
        title="Targets",
        shown="Passed without stopping",
    ),
    Rule(
        "rendezvous",
        NAMES,
        _PASSES,
        "Stop at these all the same. The word last is whichever comes last.",
        title="Stops at",
    ),
    Rule(
        "max_flyby_speed",
        amount_of("km/s", 0.001, 1000.0),
        _PASSES,
        "The fastest pass of a target.",
        title="Each flyby",
        shown="At most {}",
    ),
    Rule(
        "assists",
        count_up_to(_MOST_ASSISTS, "N", or_none=True),
        _PASSES,
        "Choose up to so many gravity assists, anywhere in the mission.",
        default=0,
        title="Free assists",
        shown="Up to {}",
    ),
    Rule(
        "via",
        PLANET_NAMES,
        _PASSES,
        "The planets for those assists. Default: Venus, Earth and Mars.",
    ),
    Rule(
        "min_altitude",
        ALTITUDES,
        _PASSES,
        'The lowest pass, in km: "Earth=500,Venus=250". Default: 300, and more at a giant.',
        title="Lowest pass",
    ),
    Rule(
        "launch_speed",
        amount_of("km/s", 0.0, 100.0),
        _DELTA_V,
        "The launcher gives this much v-infinity for free.",
        default=0.0,
        title="Launch",
        shown="The launcher gives up to {} of v∞",
    ),
    Rule(
        "parking_orbit",
        amount_of("km", 0.0, 1e6),
        _DELTA_V,
        "Instead, pay to leave a circular orbit at this height.",
        title="Launch",
        shown=_parking_orbit,
    ),
    Rule(
        "return_speed",
        amount_of("km/s", 0.0, 100.0),
        _DELTA_V,
        "Entry takes this much v-infinity for free.",
        default=0.0,
        title="Return",
        shown="Entry takes up to {} of v∞",
    ),
    Rule(
        "arrival_speed",
        amount_of("km/s", 0.0, 100.0),
        _DELTA_V,
        "The v-infinity that is free at the end, as with --return-speed.",
        key=None,
    ),
    Rule(
        "capture",
        ORBIT,
        _DELTA_V,
        "Instead, pay for an orbit of this pericentre, in km from the centre, and eccentricity.",
        shown=_capture,
    ),
    Rule(
        "max_delta_v",
        amount_of("km/s", 0.0, 1e6),
        _DELTA_V,
        "Only a cheaper mission counts. Else: infeasible.",
        title="Δv",
        shown="At most {}",
    ),
]
"""In the order in which the help and the report list them."""


def rule_named(name: str) -> Rule:
    """Return the rule with this keyword."""
    return next(rule for rule in RULES if rule.name == name)


def read_rules(given: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of every rule, by its keyword.

    A value is read from `given`, unless it is missing or None there. It then comes from `stored`,
    the rules of a resumed run, or else is the default. A default that depends on the file of
    targets stays None.
    """
    return {
        rule.name: (
            stored.get(rule.name, rule.default)
            if given.get(rule.name) is None
            else rule.sort.read(given[rule.name], rule.flag)
        )
        for rule in RULES
    }


def rules_in_force(mission: Described) -> Iterator[tuple[str, str]]:
    """Yield the heading and the text of each rule that a result's mission is under."""
    return filter(None, (rule.row(mission) for rule in RULES))
