"""From samples of Δv to grid weights whose interpolation stays below Δv.

The grid's triangles have their edges along constant departure, constant flight and constant
arrival. Each triangle proposes values for its corners that put a plane under Δv. A corner takes the
least of its six proposals, which can only lower each plane.

Where Δv is smooth, the plane runs through the corners, less a multiple of the error at the edges'
midpoints. At a jump, a ridge or a pole that would give away most of Δv, and the search would find
every such gift. There the plane is level instead, just under the low side.
"""

import numpy as np

from arpsolve.arrays import Floats
from arpsolve.jit import inlined, kernel

SAFETY = 2.0
"""Times the error at a midpoint that lies below its edge. A quadratic needs 4/3."""
JUMP_SAFETY = 3.0
"""Times the error at one that lies above. That can be half of a jump, so it needs at least 2."""
MARGIN = 0.005
"""km/s. Covers an inflection, where the midpoints show no error."""
LEVEL_MARGINS = 0.02, 0.25
"""The least and the most by which a level plane lies under a sample, as shares of the sample."""


def lowered(samples: Floats, ceiling: float, fineness: float = 1.0) -> Floats:
    """Turn samples at every half step, `[flight, departure]`, into weights at every step.

    The fixed margins cover how Δv varies within a cell. So a step that is `fineness` times finer
    than the problem's own needs that much less of them.
    """
    np.fmin(samples, ceiling, out=samples)
    weights = samples[::2, ::2].copy()
    _lower(samples, weights, float(fineness))
    return np.maximum(weights - MARGIN / fineness, 0.0)


@inlined
def _drop(error: float) -> float:
    return max(SAFETY * error, -JUMP_SAFETY * error)


@inlined
def _sample(samples: Floats, row: int, column: int) -> float:
    inside = 0 <= row < samples.shape[0] and 0 <= column < samples.shape[1]
    return float(samples[row, column]) if inside else np.inf


@inlined
def _least_around(samples: Floats, row: int, column: int, margin: float) -> float:
    """How low Δv can go within half a step of a sample, if it keeps its slope up to a jump."""
    here, slope = float(samples[row, column]), 0.0
    for down, right in ((1, 0), (0, 1), (1, -1), (1, 1)):
        ahead = _sample(samples, row + down, column + right)
        behind = _sample(samples, row - down, column - right)
        # Of two opposite neighbours, the lower one is not beyond a jump upwards.
        if min(ahead, behind) < np.inf:
            slope = max(slope, abs(min(ahead, behind) - here))
    return here - min(margin * here + slope, LEVEL_MARGINS[1] * here)


@inlined
def _least_nearby(samples: Floats, row: int, column: int) -> float:
    """The least sample within two steps.

    Where a 180° arc meets a node, Δv depends on the direction of approach alone, so the slopes
    there never shrink with the step. But each direction keeps its value out to these samples.
    """
    found = np.inf
    for r in range(row - 4, row + 5):
        for c in range(column - 4, column + 5):
            found = min(found, _sample(samples, r, c))
    return found


@kernel
def _lower(samples: Floats, weights: Floats, fineness: float) -> None:
    margin = LEVEL_MARGINS[0] / fineness
    for f in range(weights.shape[0] - 1):
        for d in range(weights.shape[1] - 1):
            # Both triangles of a cell share the edge of constant arrival, and its midpoint.
            r, c = 2 * f + 1, 2 * d + 1
            longer, later = samples[r + 1, c - 1], samples[r - 1, c + 1]
            for far in range(2):
                row, column = 2 * (f + far), 2 * (d + far)
                own = samples[row, column]
                beside, above = (longer, later) if far else (later, longer)
                drop = max(
                    _drop(0.5 * (longer + later) - samples[r, c]),
                    _drop(0.5 * (own + beside) - samples[row, c]),
                    _drop(0.5 * (own + above) - samples[r, column]),
                )
                low, plane = min(own, longer, later), (own - drop, longer - drop, later - drop)
                if drop > margin * low:
                    level = np.inf
                    corners = (row, column), (r + 1, c - 1), (r - 1, c + 1)
                    for at in (*corners, (r, c), (row, c), (r, column)):
                        level = min(level, _least_around(samples, at[0], at[1], margin))
                    if fineness > 2.0:
                        share = 1.0 - LEVEL_MARGINS[1] / fineness
                        level = max(level, share * _least_nearby(samples, r, c))
                    if low - drop < level:
                        plane = level, level, level
                weights[f + far, d + far] = min(weights[f + far, d + far], plane[0])
                weights[f + 1, d] = min(weights[f + 1, d], plane[1])
                weights[f, d + 1] = min(weights[f, d + 1], plane[2])
