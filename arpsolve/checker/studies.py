"""Checks a mission's figures, the designer's limits on them, and its launch period."""

import math
from collections.abc import Mapping
from typing import Any

from arpsolve.checker.document import Document
from arpsolve.checker.faults import DAYS, IMPULSES, SUMS, Faults, unless_close
from arpsolve.checker.figures import exhaust_speed, figures_of, has_earth
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import DAY
from arpsolve.checker.shapes import (
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    TEXT,
    WHOLE,
    Omittable,
    OrNull,
    ValueType,
    is_vector,
)

_SUN, _EARTH = 1e-5, 2e-3
"""The AU by which each distance may be out. The two codes have different series for Earth."""
_ON_GIVEN_DATES = 2e-5
"""The share by which a limit may be passed on dates that have been written to the second."""
_MASS = 1e-8


def _optional(shape: Any) -> Omittable:
    """Return the shape of a key that may be missing, or null."""
    return Omittable(OrNull(shape))


def _by_name(name: str, fits: Any) -> ValueType:
    """Return the shape of an object whose values all pass a test."""
    return ValueType(
        name, lambda value: isinstance(value, Mapping) and all(map(fits, value.values()))
    )


_CURVE = ValueType(
    "pairs of a C3 and a mass above 0",
    lambda value: (
        isinstance(value, list)
        and len(value) > 1
        and all(is_vector(point, 2) and point[1] > 1e-30 for point in value)
    ),
)
RULES = {
    **dict.fromkeys(
        (
            "max_c3",
            "max_declination",
            "max_arrival_speed",
            "min_sun_distance",
            "max_acceleration",
            "max_stay",
        ),
        _optional(NOT_NEGATIVE),
    ),
    "exclude": _optional([TEXT]),
    "stays": _optional(_by_name("days by name", NOT_NEGATIVE.fits)),
    "windows": _optional(_by_name("two dates by name", lambda dates: is_vector(dates, 2))),
    "launcher": _optional(_CURVE),
    "isp": _optional(POSITIVE),
    "launch_period": _optional(WHOLE),
    "maximise": _optional(TEXT),
}
"""The shapes of the keys that these checks read in a result's `mission`."""
FIGURES = {
    "launch": Omittable(
        {"c3": NUMBER} | dict.fromkeys(("declination", "right_ascension"), OrNull(NUMBER))
    ),
    "arrival": Omittable({"speed": NUMBER, "entry_speed": OrNull(NUMBER)}),
    **dict.fromkeys(
        (
            "duration",
            "least_sun_distance",
            "greatest_earth_distance",
            "launch_mass",
            "delivered_mass",
            "value",
        ),
        Omittable(NUMBER),
    ),
}
"""The shapes of each listed mission's figures. An earlier release has written none."""


def period_shape(mission: Document) -> Omittable:
    """Return the shape of a `launch_period`, whose worst day is a mission of this shape."""
    day = {"date": TEXT} | dict.fromkeys(("mjd", "cost", "delta_v"), NUMBER)
    ends = dict.fromkeys(("open_mjd", "close_mjd"), Omittable(NUMBER)) | dict.fromkeys(
        ("open_date", "close_date"), Omittable(TEXT)
    )
    return _optional(
        {
            "days": WHOLE,
            **ends,
            "worst": OrNull({**mission, **day}),
            "daily": [day | {"c3": NUMBER}],
        }
    )


def study_faults(document: SpaceDocument) -> Faults:
    """Yield a fault for each figure that is wrong, and for each limit that the mission breaks."""
    rules = document["mission"]
    if FIGURES.keys().isdisjoint(document) and all(rules.get(key) is None for key in RULES):
        return
    figures = figures_of(document)
    yield from _figure_faults(document, figures)
    yield from _limit_faults(document, figures)
    yield from _stop_faults(document)
    yield from _value_faults(document)
    yield from _period_faults(document)


def _figure_faults(document: SpaceDocument, figures: Document) -> Faults:
    """Yield a fault for each figure that differs from the checker's own."""
    own = {
        "duration": 2 * DAYS,
        "least_sun_distance": _SUN,
        "greatest_earth_distance": _EARTH if has_earth(document) else math.inf,
        **{key: _MASS * figures.get(key, 0.0) for key in ("launch_mass", "delivered_mass")},
    }
    for key in own.keys() & document.keys():
        yield from unless_close(
            document, key, figures.get(key, math.nan), "the arcs give", 0, own[key]
        )
    for group in {"launch", "arrival"} & document.keys():
        for key, expected in figures[group].items():
            given = document[group][key]
            off = math.inf if None in (given, expected) else abs(given - expected)
            if key == "right_ascension" and off < math.inf:
                off = abs(math.remainder(off, 360))
            if given != expected and off > 10 * IMPULSES * (1 + abs(expected or 0)):
                yield key, f"of the {group} is {given}, but the arcs give {expected}"


def _limit_faults(document: SpaceDocument, figures: Document) -> Faults:
    """Yield a fault for each limit on the launch, the arrival or the arcs that is broken."""
    rules, launch = document["mission"], figures["launch"]
    share = _ON_GIVEN_DATES if rules.get("dates_mjd") else IMPULSES
    sine, most = (
        None if angle is None else math.sin(math.radians(abs(angle)))
        for angle in (launch["declination"], rules.get("max_declination"))
    )
    if most is not None and (sine is None or sine > most + share):
        yield (
            "declination",
            f"is {launch['declination']}, beyond the max_declination of "
            f"{rules['max_declination']:g}",
        )
    for quantity, value, name, limit in (
        ("c3", launch["c3"], "max_c3", rules.get("max_c3")),
        (
            "c3",
            launch["c3"],
            "launcher's last C3",
            rules.get("launcher") and rules["launcher"][-1][0],
        ),
        ("speed", figures["arrival"]["speed"], "max_arrival_speed", rules.get("max_arrival_speed")),
    ):
        if limit is not None and value > limit + 2 * share * (1 + limit):
            yield quantity, f"is {value:.15g}, above the {name} of {limit:g}"
    nearest, least = figures["least_sun_distance"], rules.get("min_sun_distance") or 0.0
    if nearest < least * (1 - share) - _SUN:
        yield "least_sun_distance", f"is {nearest:.9g} AU, under the min_sun_distance of {least:g}"
    for number, leg in enumerate(
        document["legs"] if rules.get("max_acceleration") is not None else (), 1
    ):
        needed = 1e6 * leg["delta_v"] / (DAY * leg["flight"])
        if needed > rules["max_acceleration"] * (1 + share):
            yield (
                "acceleration",
                f"of leg {number} is {needed:.9g} mm/s², above the max_acceleration of "
                f"{rules['max_acceleration']:g}",
            )


def _stop_faults(document: SpaceDocument) -> Faults:
    """Yield a fault for too long a stay, an arrival outside its window, or a banned target."""
    rules, slack, size = document["mission"], document.slack, len(document["mission"]["targets"])
    windows = {
        name.strip().casefold(): dates for name, dates in (rules.get("windows") or {}).items()
    }
    for index, leg in enumerate(document["legs"]):
        name, longest = leg["target_name"], rules.get("max_stay")
        if index and longest is not None and leg["wait"] > longest + slack:
            yield (
                "stay",
                f"before leg {index + 1} is {leg['wait']:.15g} days, over the max_stay of "
                f"{longest:g}",
            )
        is_stop = 0 <= leg["target"] < size or document.is_closing(index)
        first, last = windows.get(name.casefold(), (-math.inf, math.inf))
        if is_stop and not first - slack <= leg["arrive_mjd"] <= last + slack:
            yield (
                "arrive_mjd",
                f"at {name!r} is {leg['arrive_mjd']:.15g}, outside its window of {first:.15g} to "
                f"{last:.15g}",
            )
        if 0 <= leg["target"] < size and name in (rules.get("exclude") or ()):
            yield "exclude", f"names {name!r}, which leg {index + 1} visits"


def _value_faults(document: SpaceDocument) -> Faults:
    """Yield a fault if the value is not that of the targets, or the mass not that of its bound."""
    rules = document["mission"]
    if rules.get("maximise"):
        values = [
            1.0 if rules["maximise"] == "visits" else target["value"] for target in rules["targets"]
        ]
        total = math.fsum(
            values[leg["target"]] for leg in document["legs"] if 0 <= leg["target"] < len(values)
        )
        yield from unless_close(document, "value", total, "the targets add up to", SUMS, 0)
        if document.get("upper_bound", math.inf) < total * (1 - SUMS):
            yield (
                "upper_bound",
                f"is {document['upper_bound']:.15g}, under the value of {total:.15g}",
            )
    if rules.get("launcher") and {"delivered_mass_bound", "lower_bound"} <= document.keys():
        most = rules["launcher"][0][1] * math.exp(
            -max(document["lower_bound"], 0) / exhaust_speed(rules)
        )
        yield from unless_close(
            document, "delivered_mass_bound", most, "the lower_bound gives", _MASS, 0
        )


def _period_faults(document: SpaceDocument) -> Faults:
    """Yield a fault unless a launch period's days are in a row, and its worst is the dearest."""
    if not (period := document.get("launch_period")) or not (worst := period["worst"]):
        return
    dates, days = [day["mjd"] for day in period["daily"]], document["mission"].get("launch_period")
    launch = document["legs"][0]["depart_mjd"]
    in_a_row = all(abs(date - dates[0] - k) < 1e-6 for k, date in enumerate(dates))
    if not (
        dates
        and len(dates) == period["days"] == days
        and in_a_row
        and dates[0] - 1e-6 < launch < dates[-1] + 1e-6
    ):
        yield "launch_period", f"does not have {days} days in a row, with the launch among them"
    elif [period.get("open_mjd"), period.get("close_mjd")] != [dates[0], dates[-1]]:
        yield "launch_period", "does not open and close on its first and its last day"
    else:
        dearest = max(period["daily"], key=lambda day: day["cost"])
        stated = worst["cost"], worst["mjd"], worst["legs"][0]["depart_mjd"], worst["order"]
        if stated != (dearest["cost"], dearest["mjd"], dearest["mjd"], document["order"]):
            yield "launch_period", "has a worst day that is not this mission on its dearest day"
