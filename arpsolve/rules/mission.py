"""Every rule of a mission. To add one, declare it here, and read it where it acts."""

from collections.abc import Iterator, Mapping
from typing import Any

from arpsolve.model.route import MOST_SEQUENCES
from arpsolve.rules.rule import Described, Rule
from arpsolve.rules.values import (
    ALTITUDES,
    DATE,
    DATES,
    LAUNCHER,
    NAME,
    NAMES,
    ORBIT,
    ORDER,
    PLANET_NAMES,
    STAYS,
    SWITCH,
    TESTS,
    WINDOWS,
    WORD,
    amount_of,
    count_up_to,
    day_of,
    whole_days,
)

MOST_VISITS, MOST_STOPS = 50, 20
"""The most targets of a mission, and of one that only stops at targets."""
_MOST_ASSISTS = 8
MIN_FLIGHT = 1.0
"""The days that a flight takes at least."""
LONGEST_WINDOW = 36_525.0
"""The most days from the start to the end."""
_AIM, _TARGETS, _TIMES, _LAUNCH = "What to seek", "Targets", "Dates and stays", "Launch"
_ARRIVAL, _ON_THE_WAY, _PASSES = "Arrival", "Limits on the way", "Flybys and assists"
_ORBITS = "Orbits"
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
        _AIM,
        "How many targets to visit, or with --maximise the most. Default: all, if at most 8.",
        key="visits",
        title=None,
    ),
    Rule(
        "top",
        count_up_to(MOST_SEQUENCES, "N"),
        _AIM,
        "List so many of the best sequences.",
        default=1,
        key=None,
    ),
    Rule(
        "max_delta_v",
        amount_of("km/s", 0.0, 1e6),
        _AIM,
        "Only a cheaper mission counts. Else: infeasible.",
        title="Δv",
        shown="At most {}",
    ),
    Rule(
        "maximise",
        WORD,
        _AIM,
        "Seek the most visits, or the greatest sum of a column, within --max-delta-v.",
        chooses_rows=True,
        title="Seeks",
        shown="The most {} within the budget",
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
        "include",
        NAMES,
        _TARGETS,
        "Targets that have to be visited.",
        chooses_rows=True,
        title="Has to visit",
    ),
    Rule(
        "exclude",
        NAMES,
        _TARGETS,
        "Targets that may not be visited.",
        chooses_rows=True,
        title="Leaves out",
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
        "start",
        DATE,
        _TIMES,
        "The launch is no sooner. Default: the file's newest epoch, or with no targets today.",
        key="start_mjd",
        title="Window",
        shown=_window,
    ),
    Rule(
        "end",
        DATE,
        _TIMES,
        "The last arrival is by then. Default: ten years on.",
        key="end_mjd",
        title=None,
    ),
    Rule(
        "launch_by",
        DATE,
        _TIMES,
        "The launch window closes.",
        key="launch_by_mjd",
        shown=_last_launch,
    ),
    Rule(
        "duration",
        amount_of("days", MIN_FLIGHT, LONGEST_WINDOW),
        _TIMES,
        "The longest time from launch to the last arrival.",
        shown="At most {}",
    ),
    Rule(
        "max_flight",
        amount_of("days", MIN_FLIGHT, 3650.0),
        _TIMES,
        "The longest flight.",
        default=730.0,
        key=None,
        title="Each flight",
        shown=_flights,
    ),
    Rule(
        "stay",
        amount_of("days", 0.0, LONGEST_WINDOW),
        _TIMES,
        "The least time at each target.",
        default=0.0,
        title="Each stay",
        shown="At least {}",
    ),
    Rule(
        "max_stay",
        amount_of("days", 0.0, LONGEST_WINDOW),
        _TIMES,
        "The longest time at each target.",
        title="Longest stay",
    ),
    Rule(
        "stays",
        STAYS,
        _TIMES,
        'The least stay at single targets: "Eros=60,Bennu=1y".',
        title="Own stays",
    ),
    Rule(
        "windows",
        WINDOWS,
        _TIMES,
        'When to arrive at single targets: "Eros=2031-01-01..2031-06-30".',
        title="Arrivals",
    ),
    Rule(
        "dates",
        DATES,
        _TIMES,
        "With a sequence: the departure and the arrival of each leg.",
        key="dates_mjd",
        title="Given dates",
    ),
    Rule(
        "origin",
        NAME,
        _LAUNCH,
        "Leave from this planet, or this body of the file. Default: Earth.",
        chooses_rows=True,
        title=None,
    ),
    Rule(
        "launch_speed",
        amount_of("km/s", 0.0, 100.0),
        _LAUNCH,
        "The launcher gives this much v-infinity for free.",
        default=0.0,
        title="Launch",
        shown="The launcher gives up to {} of v∞",
    ),
    Rule(
        "parking_orbit",
        amount_of("km", 0.0, 1e6),
        _LAUNCH,
        "Instead, pay to leave a circular orbit at this height.",
        title="Launch",
        shown=_parking_orbit,
    ),
    Rule(
        "max_c3",
        amount_of("km²/s²", 0.0, 10_000.0),
        _LAUNCH,
        "The greatest C3 of the launch.",
        title="C3",
        shown="At most {}",
    ),
    Rule(
        "max_declination",
        amount_of("degrees", 0.1, 90.0),
        _LAUNCH,
        "The launch's greatest angle north or south of the equator.",
        title="Declination",
        shown="Within {} of the equator",
    ),
    Rule(
        "launcher",
        LAUNCHER,
        _LAUNCH,
        "A CSV of c3 and mass. With --isp, seek the greatest delivered mass.",
    ),
    Rule(
        "isp",
        amount_of("s", 1.0, 100_000.0),
        _LAUNCH,
        "The specific impulse of the spacecraft's engine.",
        title="Isp",
    ),
    Rule(
        "launch_period",
        whole_days(120),
        _LAUNCH,
        "Also give the worst day of each mission, in its best run of so many launch days.",
    ),
    Rule(
        "to",
        NAME,
        _ARRIVAL,
        "End here, as with --return-to. With no file, the mission has no targets.",
        key=None,
    ),
    Rule(
        "return_to",
        NAME,
        _ARRIVAL,
        "End at this planet, or this body of the file.",
        chooses_rows=True,
        title=None,
    ),
    Rule(
        "arrival_speed",
        amount_of("km/s", 0.0, 100.0),
        _ARRIVAL,
        "The v-infinity that is free at the end, as with --return-speed.",
        key=None,
    ),
    Rule(
        "return_speed",
        amount_of("km/s", 0.0, 100.0),
        _ARRIVAL,
        "Entry takes this much v-infinity for free.",
        default=0.0,
        title="Return",
        shown="Entry takes up to {} of v∞",
    ),
    Rule(
        "capture",
        ORBIT,
        _ARRIVAL,
        "Instead, pay for an orbit of this pericentre, in km from the centre, and eccentricity.",
        shown=_capture,
    ),
    Rule(
        "max_arrival_speed",
        amount_of("km/s", 0.0, 1000.0),
        _ARRIVAL,
        "The greatest v-infinity of the last arrival.",
        title="Arrival",
        shown="At a v∞ of at most {}",
    ),
    Rule(
        "min_sun_distance",
        amount_of("AU", 0.0, 1000.0),
        _ON_THE_WAY,
        "The nearest to the Sun, in flight or in a stay.",
        title="Sun",
        shown="No nearer than {}",
    ),
    Rule(
        "max_acceleration",
        amount_of("mm/s²", 1e-6, 10_000.0),
        _ON_THE_WAY,
        "Keep each leg's delta-v under this times its flight. It is only a screen for electric "
        "propulsion.",
        title="Acceleration",
        shown="Each leg's Δv is at most {} times its flight. That screens for electric "
        "propulsion, and does not show that it can fly the leg",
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
        "perturbed",
        SWITCH,
        _ORBITS,
        "Plan on the real orbits, integrated among the planets and the Moon.",
        default=False,
        title="Orbits",
        shown="Integrated among the planets and the Moon",
    ),
    Rule(
        "epoch",
        DATE,
        _ORBITS,
        "The epoch of a file that gives none.",
        chooses_rows=True,
        key=None,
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
