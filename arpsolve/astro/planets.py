"""Gives the planets as Kepler orbits, from JPL's mean elements.

The figures are those of E. M. Standish, "Keplerian Elements for Approximate Positions of the Major
Planets", fitted to the years 1800 to 2050. His Earth is the barycentre of the Earth and the Moon.
"""

import math

from arpsolve.astro.elements import AU, DAY, MU_SUN, Body

J2000_MJD = 51_544.5
_CENTURY = 36_525.0

# e, i, the mean longitude, the longitude of perihelion and that of the node, in degrees: first at
# J2000, then their rates per Julian century.
_MEAN_ELEMENTS = {
    "Mercury": (
        (0.20563593, 7.00497902, 252.25032350, 77.45779628, 48.33076593),
        (0.00001906, -0.00594749, 149472.67411175, 0.16047689, -0.12534081),
    ),
    "Venus": (
        (0.00677672, 3.39467605, 181.97909950, 131.60246718, 76.67984255),
        (-0.00004107, -0.00078890, 58517.81538729, 0.00268329, -0.27769418),
    ),
    "Earth": (
        (0.01671123, -0.00001531, 100.46457166, 102.93768193, 0.0),
        (-0.00004392, -0.01294668, 35999.37244981, 0.32327364, 0.0),
    ),
    "Mars": (
        (0.09339410, 1.84969142, -4.55343205, -23.94362959, 49.55953891),
        (0.00007882, -0.00813131, 19140.30268499, 0.44441088, -0.29257343),
    ),
    "Jupiter": (
        (0.04838624, 1.30439695, 34.39644051, 14.72847983, 100.47390909),
        (-0.00013253, -0.00183714, 3034.74612775, 0.21252668, 0.20469106),
    ),
    "Saturn": (
        (0.05386179, 2.48599187, 49.95424423, 92.59887831, 113.66242448),
        (-0.00050991, 0.00193609, 1222.49362201, -0.41897216, -0.28867794),
    ),
    "Uranus": (
        (0.04725744, 0.77263783, 313.23810451, 170.95427630, 74.01692503),
        (-0.00004397, -0.00242939, 428.48202785, 0.40805281, 0.04240589),
    ),
    "Neptune": (
        (0.00859048, 1.77004347, -55.12002969, 44.96476227, 131.78422574),
        (0.00005105, 0.00035372, 218.45945325, -0.32241464, -0.00508664),
    ),
}
PLANETS = tuple(_MEAN_ELEMENTS)
GLOBES = {
    "Mercury": (22_031.868551, 2_440.53),
    "Venus": (324_858.592, 6_051.8),
    "Earth": (398_600.4418, 6_378.137),
    "Mars": (42_828.375816, 3_396.19),
    "Jupiter": (126_712_764.1, 71_492.0),
    "Saturn": (37_940_584.8418, 60_268.0),
    "Uranus": (5_794_556.4, 25_559.0),
    "Neptune": (6_836_527.10058, 24_764.0),
}
"""μ in km³/s², and the equatorial radius in km. Earth's are those of WGS 84. The others' μ is that
of JPL's DE440, moons included, and their radius is the IAU's of 2015."""


def planet_named(text: str) -> str | None:
    """Return the planet that `text` names, in any letter case, as `PLANETS` spells it, or None."""
    name = text.strip().title()
    return name if name in PLANETS else None


def planet_at(name: str, mjd: float) -> Body:
    """Return the orbit that the planet follows in the years around `mjd`, which is its epoch."""
    values, rates = _MEAN_ELEMENTS[name]
    centuries = (mjd - J2000_MJD) / _CENTURY
    e, i, longitude, perihelion, node = (
        value + rate * centuries for value, rate in zip(values, rates, strict=True)
    )
    # With the tabulated a, two-body motion has another period, and drifts along the orbit.
    motion = math.radians(rates[2]) / (_CENTURY * DAY)
    a = (MU_SUN / motion**2) ** (1 / 3) / AU
    if i < 0:  # Earth's is. The same plane has a positive inclination at the opposite node.
        i, node = -i, node + 180
    return Body(
        name,
        mjd,
        a,
        abs(e),
        i,
        node % 360,
        (perihelion - node) % 360,
        (longitude - perihelion) % 360,
    )
