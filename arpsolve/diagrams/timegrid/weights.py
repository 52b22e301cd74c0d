"""From samples of Δv to grid weights whose interpolation stays below Δv.

The grid's triangles have their edges along constant departure, constant flight and constant
arrival. Each triangle proposes values for its corners that put a plane under Δv. A corner takes the
least of its six proposals, which can only lower each plane.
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
ROUGH_SHARE = 0.75
"""Where Δv has a jump or a ridge, the plane is level, at this share of the least sample nearby."""


def lowered(samples: Floats, ceiling: float) -> Floats:
    """Turn samples at every half step, `[flight, departure]`, into weights at every step."""
    np.fmin(samples, ceiling, out=samples)
    weights = samples[::2, ::2].copy()
    _lower(samples, weights)
    return np.maximum(weights - MARGIN, 0.0)


@inlined
def _least_nearby(samples: Floats, f: int, d: int) -> float:
    """The least sample in the cell at (f, d) and half a step around it."""
    found = np.inf
    for row in range(max(2 * f - 1, 0), min(2 * f + 4, samples.shape[0])):
        for column in range(max(2 * d - 1, 0), min(2 * d + 4, samples.shape[1])):
            found = min(found, samples[row, column])
    return found


@inlined
def _drop(error: float) -> float:
    return max(SAFETY * error, -JUMP_SAFETY * error)


@kernel
def _lower(samples: Floats, weights: Floats) -> None:
    for f in range(weights.shape[0] - 1):
        for d in range(weights.shape[1] - 1):
            longer, later = samples[2 * f + 2, 2 * d], samples[2 * f, 2 * d + 2]
            diagonal = 0.5 * (longer + later) - samples[2 * f + 1, 2 * d + 1]
            # Both triangles of a cell share the edge of constant arrival.
            for far in range(2):
                row, column = 2 * (f + far), 2 * (d + far)
                own = samples[row, column]
                beside, above = (longer, later) if far else (later, longer)
                drop = max(
                    _drop(diagonal),
                    _drop(0.5 * (own + beside) - samples[row, 2 * d + 1]),
                    _drop(0.5 * (own + above) - samples[2 * f + 1, column]),
                )
                low = min(own, longer, later)
                plane = own - drop, longer - drop, later - drop
                if low - drop < ROUGH_SHARE * low:
                    level = ROUGH_SHARE * _least_nearby(samples, f, d)
                    if low - drop < level:
                        plane = level, level, level
                weights[f + far, d + far] = min(weights[f + far, d + far], plane[0])
                weights[f + 1, d] = min(weights[f + 1, d], plane[1])
                weights[f, d + 1] = min(weights[f, d + 1], plane[2])
