"""Makes a problem from a .ktsp file or a run's folder, and the number of points."""

import math
import re
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from arpsolve.astro.dates import in_calendar
from arpsolve.astro.elements import DAY
from arpsolve.model.errors import InputError
from arpsolve.model.problem import MAX_DIAGRAM_SIZE
from arpsolve.problems.ktsp.lines import Lines, is_comment, lines_of, quoted
from arpsolve.problems.ktsp.problem import KtspFile, KtspProblem
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import to_number

MOST_BODIES = MAX_DIAGRAM_SIZE + 1
MOST_ECCENTRICITY = 0.9999
MOST_REVOLUTIONS = 1000
"""The most that any body may make from t0 to tmax. The work for a leg grows with them."""
_SHORTEST_STEP = 1 / DAY
_LARGEST = 1e29
"""Every number has to be below this, and μ above its inverse, so that no formula overflows."""
_CUT_SHORT = re.compile(
    r"(?i)(\S+[.,]\d{6,}e[-+]\d\d ){5}[-+]?([1-9][.,\d]*(e[-+]\d)?|0[.,]\d*e[-+]\d)"
)
"""A row in a program's fixed format, whose last number has lost some or all of its exponent."""
_HEADING = "p ktsp t0 tmax mu"


def load_file(path: Path, points: object, others: Mapping[str, object]) -> KtspProblem:
    """Return the problem of a .ktsp file, on a grid of so many `points`.

    `others` holds the other keywords of `load`. None applies, so any that is set is an error.
    """
    with lines_of(path) as lines:
        file = _read(lines)
    return _problem_on_points(path.name, file, points, others)


def load_stored(
    name: str, definition: Mapping[str, Any], points: object, others: Mapping[str, object]
) -> KtspProblem:
    """Return the Keplerian TSP that a run's folder defines.

    Its grid has the stored number of times, unless `points` gives another.
    """
    stored = definition["ktsp"]
    file = KtspFile(**stored | {"states": tuple(map(tuple, stored["states"]))})
    return _problem_on_points(
        name, file, definition["points"] if points is None else points, others
    )


def _problem_on_points(
    name: str, file: KtspFile, points: object, others: Mapping[str, object]
) -> KtspProblem:
    """Return the problem of a .ktsp file's content, on a grid of `points` times.

    It refuses an unusable `points`, and any keyword in `others` that is set, since none applies.
    """
    if given := [key for key, value in others.items() if value is not None]:
        raise InputError(
            f"--{given[0].replace('_', '-')} does not apply to {name}. A Keplerian TSP is defined "
            "by its file and --points alone."
        )
    fewest, days = len(file.states) + 1, file.end_mjd - file.start_mjd
    need = f"Its {fewest - 1} legs take a step each, so it needs at least {fewest}."
    if points is None:
        raise InputError(
            f"{name} is a Keplerian TSP, and needs --points: the number of times, from t0 to tmax, "
            f"at which a leg can start or end. {need}"
        )
    if isinstance(points, str) and points.strip().isdecimal() and len(points) < 100:
        points = int(points)
    if not isinstance(points, Integral) or int(points) < fewest:
        raise InputError(f"{name} cannot have --points {points!r:.40}. {need} Give a whole number.")
    if int(points) - 1 > days / _SHORTEST_STEP:
        raise InputError(
            f"{name} cannot have --points {points}. It lasts {days:g} days, so they would be less "
            "than a second apart."
        )
    return KtspProblem(name, file, int(points))


def _read(lines: Lines) -> KtspFile:
    """Parse and check the lines of a .ktsp file. Its metres become kilometres."""
    rows = ((number, words) for number, words in lines if not is_comment(words))
    start, end, mu = _parse_heading(*next(rows, (None, [])))
    states: list[tuple[float, ...]] = []
    for number, words in rows:
        if words[0].lower() == "p":
            raise FileError("this is a second p line. A file holds one instance.", number)
        if len(states) == MOST_BODIES:
            raise FileError(f"there are over {MOST_BODIES} bodies, which is the limit.", number)
        state = _parse_numbers(words, "x y z vx vy vz", number)
        if _CUT_SHORT.fullmatch(" ".join(words)) and next(rows, None) is None:
            raise FileError(f"vz is {words[-1]}, so the file seems to be cut short.", number)
        states.append(tuple(value / 1000 for value in state))
        if fault := _fault_of_orbit(states[-1], mu, end - start):
            raise FileError(f"body {len(states) - 1} {fault}", number)
    if len(states) < 2:
        raise FileError(f"a tour needs at least 2 bodies, and the file has {len(states)}.")
    return KtspFile(start, end, mu, tuple(states))


def _parse_heading(number: int | None, words: list[str]) -> tuple[float, float, float]:
    """Parse the `p ktsp` line. Return the start and the end as MJDs, and μ in km³/s²."""
    kind = [word.lower() for word in words[:2]]
    if kind == ["p", "ektsp"]:
        raise FileError(
            "this is a time-expanded network (.ektsp), which arpsolve does not read. Give the "
            ".ktsp file of the same instance, and its number of --points."
        )
    if kind != ["p", "ktsp"]:
        found = f"not {quoted(words)}" if words else "and this file has none"
        raise FileError(
            f"after its comments, a .ktsp file begins with the line '{_HEADING}', {found}. "
            "--points is only for such a file.",
            number,
        )
    start, end, mu = _parse_numbers(words[2:], "t0 tmax mu", number)
    if not (in_calendar(start) and in_calendar(end)):
        raise FileError("t0 and tmax have to be MJDs, in the years 1 to 9699.", number)
    if not end > start:
        raise FileError(f"tmax is {end:g}, and has to be after the t0 of {start:g}.", number)
    if not mu > 1 / _LARGEST:
        raise FileError(f"mu has to be above 0, in m³/s², not {mu:g}.", number)
    return start, end, mu / 1e9


def _parse_numbers(words: list[str], meaning: str, number: int | None) -> list[float]:
    """Parse the words of line `number` as one number for each of the names in `meaning`."""
    if len(words) != (wanted := len(meaning.split())):
        raise FileError(
            f"{quoted(words)} has {len(words)} values, and needs {wanted}: {meaning}.", number
        )
    values = [to_number(word) for word in words]
    for word, value, name in zip(words, values, meaning.split(), strict=True):
        if not abs(value) < _LARGEST:
            raise FileError(f"{name} is {quoted([word])}, not a number below {_LARGEST:g}.", number)
    return values


def _fault_of_orbit(state: tuple[float, ...], mu: float, days: float) -> str | None:
    """Return why a body's orbit cannot be used, as the rest of a sentence, or None if it can."""
    radius, speed = math.hypot(*state[:3]), math.hypot(*state[3:])
    units = "Positions are in m, velocities in m/s, and mu in m³/s²."
    if radius < 1 / _LARGEST:
        return "is at the centre, so it has no orbit."
    if speed >= (escape := math.sqrt(2 * mu / radius)):
        return (
            f"is on an open orbit: its speed is {speed:.6g} km/s, and {escape:.6g} km/s escapes. "
            f"Only closed orbits are supported. {units}"
        )
    a, momentum = radius / 2 / (1 - (speed / escape) ** 2), np.cross(state[:3], state[3:])
    if momentum @ momentum / (mu * a) < 1 - MOST_ECCENTRICITY**2:
        return f"has an eccentricity above {MOST_ECCENTRICITY}, which is the limit. {units}"
    if (revolutions := days * DAY * math.sqrt(mu / a**3) / math.tau) > MOST_REVOLUTIONS:
        return (
            f"makes {revolutions:,.0f} revolutions from t0 to tmax, and the limit is "
            f"{MOST_REVOLUTIONS:,}. Times are MJDs. {units}"
        )
    return None
