"""Reads a tour from a .sol file: `body1 point1 body2 point2` for each leg, counted from 0."""

import re
import warnings
from pathlib import Path

import numpy as np

from arpsolve.kernels.arrays import Ints
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START
from arpsolve.problems.ktsp.lines import Lines, is_comment, lines_of, quoted
from arpsolve.problems.ktsp.problem import KtspProblem
from arpsolve.readers.rows import FileError

_STATED_POINTS = re.compile(r"c points ([0-9]{1,12})")
"""The comment that `report` writes. Nothing else tells a coarser grid from a hurried tour."""
_MOST_LINES = 100_000


def read_solution(path: Path, problem: KtspProblem) -> Ints:
    """Return the legs of a .sol file, as rows of origin, target, departure and arrival.

    A line from a body to itself is a wait, and gives no row. Raises an `InputError` unless the legs
    make a round trip that meets every body.
    """
    if (stated := _stated_points(path)) not in (None, problem.points):
        raise InputError(f"{path} is a tour for {stated} points, and --points is {problem.points}.")
    with lines_of(path) as lines:
        body, point, legs = 0, 0, []
        for depart, number, origin, target, arrive in sorted(_parse_legs(lines, problem)):
            if origin != body or depart < point:
                raise FileError(
                    f"this leg leaves body {origin} at point {depart}, but the tour is at body "
                    f"{body} from point {point} on.",
                    number,
                )
            body, point = target, arrive
            legs += [[origin + START, target + START, depart, arrive]] * (origin != target)
        met = {target - START for _, target, _, _ in legs}
        if missed := [str(k) for k in range(1, problem.size + 1) if k not in met]:
            bodies = "body" if len(missed) == 1 else "bodies"
            raise FileError(f"the tour never meets {bodies} {', '.join(missed)} of {problem.name}.")
        if body != 0:
            raise FileError(f"the tour ends at body {body}. It has to return to body 0.")
    if 2 * point < problem.points and stated is None:
        warnings.warn(
            f"The tour in {path} ends at point {point} of {problem.points}. If it was made for "
            "fewer --points, its cost here is not its own.",
            stacklevel=3,
        )
    return np.array(legs)


def _stated_points(path: Path) -> int | None:
    """Return the number of points that a comment in the file states, or None if none does."""
    with lines_of(path) as lines:
        found = (_STATED_POINTS.fullmatch(" ".join(words)) for _, words in lines)
        return next((int(stated[1]) for stated in found if stated), None)


def _parse_legs(lines: Lines, problem: KtspProblem) -> list[tuple[int, int, int, int, int]]:
    """Return the departure, line number, origin, target and arrival of each leg of a .sol file.

    A line that is no leg of this problem raises a `FileError`.

    The departure and the line number come first, to sort by.
    """
    arcs: list[tuple[int, int, int, int, int]] = []
    for number, words in lines:
        if is_comment(words):
            continue
        if len(words) != 4 or not all(re.fullmatch(r"[0-9]{1,12}", word) for word in words):
            raise FileError(
                f"{quoted(words)} is not a leg. That is four whole numbers, counted from 0: "
                "body1 point1 body2 point2.",
                number,
            )
        origin, depart, target, arrive = map(int, words)
        if (body := max(origin, target)) > problem.size:
            raise FileError(f"there is no body {body}. The last is {problem.size}.", number)
        if not depart < arrive:
            raise FileError(f"a leg from point {depart} cannot end at point {arrive}.", number)
        if arrive >= problem.points:
            raise FileError(
                f"with --points {problem.points} the last point is {problem.points - 1}, not "
                f"{arrive}. Give the number that this tour was made for.",
                number,
            )
        if len(arcs) == _MOST_LINES:
            raise FileError(f"there are over {_MOST_LINES:,} legs, which is the limit.", number)
        arcs.append((depart, number, origin, target, arrive))
    return arcs
