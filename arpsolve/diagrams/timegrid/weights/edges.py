"""Lowers the weights along the edge of a window, beyond which Δv is infinite or jumps upwards.

A window is a set of legs with limits on their departure, their flight and their arrival. Samples
lie on lines of all three kinds, half a step apart. Suppose that a window holds some sample. If two
of its samples lie on its last line of a kind, the limit of that kind comes before the next line.
If only one does, that sample is in a corner, whose two sides each come before their next line. The
corner then ends before the second line. So each leg of the window is within half a step of one of
its samples in all three times, or within a whole step of one that is alone on a line.
"""

import math
from typing import NamedTuple

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_JUMP = 0.5
"""A finite rise of this share of a mean leg, from one sample to the next, can be an edge too."""
_STEEPER = 4.0
"""Such a rise is a slope after all, unless it is this many times the rise that leads up to it."""
_CONVEX, _CONCAVE = 0.5, 2.0
"""The margins, as multiples of a second difference. A quadratic lies an eighth of it under the
chord of two samples if it is convex, and all of it under their line at the next sample if it is
concave."""
_BEHIND = 2
"""Within this many samples, the sharpest corner has widened to three in a row."""
_LINES = (1, 0), (0, 1), (1, -1)
"""The moves, in rows and columns, to the next sample of the same departure, flight and arrival."""


class Margins(NamedTuple):
    """How far under its samples a level weight lies, beyond what their slopes ask for."""

    share: float
    """A share of the sample."""
    amount: float
    """A fixed Δv."""
    mean_leg: float


@inlined
def sample_at(samples: Floats, row: int, column: int, outside: float) -> float:
    """Return `samples[row, column]`, or `outside` if the array has no such place."""
    inside = 0 <= row < samples.shape[0] and 0 <= column < samples.shape[1]
    return float(samples[row, column]) if inside else outside


@inlined
def _is_edge(behind: float, here: float, ahead: float, jump: float) -> bool:
    """Return whether an edge lies between `here` and `ahead`, of three samples along one line."""
    return ahead - here > jump and not ahead - here < _STEEPER * (here - behind)


@kernel
def _fall_along(
    samples: Floats, at: tuple[int, int], line: tuple[int, int], jump: float
) -> tuple[bool, bool, float]:
    """Return whether a sample is at an edge along `line`, whether it is alone on it, and its fall.

    The fall is how far Δv can drop within half a step. It is infinite if the window has too few
    samples in a row to show it. NaN stands for a leg that was not sampled.
    """
    (row, column), (down, right) = at, line
    here = float(samples[row, column])
    ahead = sample_at(samples, row + down, column + right, math.nan)
    behind = sample_at(samples, row - down, column - right, math.nan)
    ends, begins = _is_edge(behind, here, ahead, jump), _is_edge(ahead, here, behind, jump)
    has_ahead, has_behind = not (ends or math.isnan(ahead)), not (begins or math.isnan(behind))
    if has_ahead and has_behind:
        slope, bend = max(here - min(ahead, behind), 0.0), ahead + behind - 2.0 * here
    elif has_ahead or has_behind:
        near, way = (ahead, 2) if has_ahead else (behind, -2)
        far = sample_at(samples, row + way * down, column + way * right, math.nan)
        if math.isnan(far) or _is_edge(here, near, far, jump):
            return ends or begins, False, math.inf
        slope, bend = abs(near - here), here + far - 2.0 * near
    else:
        return ends or begins, True, math.inf
    return ends or begins, False, slope + max(_CONVEX * bend, -_CONCAVE * bend)


@kernel
def _fall_around(samples: Floats, row: int, column: int, jump: float) -> tuple[bool, float, float]:
    """Return whether a sample is at an edge, how many steps its window can reach, and its fall."""
    at_edge, reach, known, steepest, total = False, 0.5, 0, 0.0, 0.0
    for line in _LINES:
        ends, alone, fall = _fall_along(samples, (row, column), line, jump)
        at_edge, reach = at_edge or ends, 1.0 if alone else reach
        if fall < math.inf:
            known, steepest, total = known + 1, max(steepest, fall), total + fall
    # A move along one line, or into a corner, is a move along each of the other two.
    return at_edge, reach, (math.inf, math.inf, total, steepest)[known]


@kernel
def _fall_nearby(samples: Floats, row: int, column: int, jump: float) -> float:
    """Return a fall for a sample from those of its neighbours, or infinity if none has one.

    That is for the tip of a corner, which has too few samples in a row to show its own.
    """
    here, steepest = float(samples[row, column]), -1.0
    for down in range(-_BEHIND, _BEHIND + 1):
        for right in range(-_BEHIND, _BEHIND + 1):
            change = abs(sample_at(samples, row + down, column + right, math.nan) - here)
            if change < jump:
                fall = _fall_around(samples, row + down, column + right, jump)[2]
                steepest = max(steepest, 2.0 * fall + change) if fall < math.inf else steepest
    return steepest if steepest >= 0.0 else math.inf


@inlined
def _lower_around(weights: Floats, f: float, d: float, reach: float, level: float) -> None:
    """Lower to `level` each triangle with a leg that is near the flight `f` and departure `d`.

    Near means by less than `reach` in all three times. All are in steps.
    """
    rows = range(max(math.floor(f - reach), 0), min(math.ceil(f + reach), weights.shape[0] - 1))
    columns = range(max(math.floor(d - reach), 0), min(math.ceil(d + reach), weights.shape[1] - 1))
    for row in rows:
        for column in columns:
            for far in range(2):
                if abs(row + column + far + 0.5 - (f + d)) < reach + 0.5:
                    for corner in (row + far, column + far), (row + 1, column), (row, column + 1):
                        weights[corner] = min(weights[corner], level)


@kernel
def lower_at_edges(
    samples: Floats, first: tuple[float, float], weights: Floats, margins: Margins
) -> None:
    """Lower the weights around each sample that is next to an edge.

    `samples` are by flight and departure, and NaN where the flight is too short to be allowed.
    `first` is the place of the first one, in steps from that of the first weight.
    """
    jump = _JUMP * margins.mean_leg
    for row in range(samples.shape[0]):
        for column in range(samples.shape[1]):
            here = float(samples[row, column])
            if not here < math.inf:
                continue
            at_edge, reach, fall = _fall_around(samples, row, column, jump)
            if at_edge:
                fall = fall if fall < math.inf else _fall_nearby(samples, row, column, jump)
                # If that is unknown too, nothing is known but that Δv is not negative.
                level = max(here * (1.0 - margins.share) - margins.amount - fall, 0.0)
                _lower_around(weights, first[0] + row / 2, first[1] + column / 2, reach, level)
