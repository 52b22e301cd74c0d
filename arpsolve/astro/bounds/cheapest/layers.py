"""Samples the arcs at a stencil's points, in layers of 3 × 3 that are smooth across a fold.

With full revolutions, the root x has an infinite slope at a fold, so it is never solved for. It
becomes an axis instead, and each sample says how many revolutions N its flight leaves time for. The
real arcs are those at which N is a whole number, and N is smooth.

That axis is not x itself, but an offset from the x that the bodies' own velocities suggest. With c
along the chord and r outwards, an arc has v₁·(c − r₁) + v₂·(c + r₂) = x·D·√(2μ/s), where D is
2 + c·(r₂ − r₁), and so at least 2. The offset is half of what the left side gains from the bodies'
velocities to the arc's. It is a speed, and no more than both impulses together.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.bounds.stencil import (
    BODIES,
    CHORD,
    DIRECTION,
    LAM,
    POINTS,
    RHO,
    SIGMA,
    TILTS,
    TIME,
    UNITS,
    Stencil,
    length,
)
from arpsolve.astro.lambert import end_speeds, find_x, y_of
from arpsolve.astro.porkchop import find_roots, quick_time_of_flight
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

REVOLUTIONS = 6
"""The column of `Layers.samples` after both impulses."""
X_AT_BODIES, X_PER_OFFSET = range(2)
"""The columns of `Layers.offsets`."""
MOST_SAMPLES = 9 * POINTS + 3
"""The most samples: three offsets by three tilts, and some to fill the last vector."""
_LAM, _WANTED, _X, _SPARE, _TILTS = range(5)
"""The rows of `Layers.arcs`. The tilts take four."""


class Layers(NamedTuple):
    """Scratch space for the sampled arcs of one piece.

    Sample 9·layer + point has the times of that point of the stencil. From layer to layer, the
    offset changes first, and then the tilt.
    """

    arcs: Floats
    """[λ, T, x, a spare row, and the cosine and sine of the tilt at each end; sample]"""
    samples: Floats
    """[sample]: both impulses, each in its body's frame, and N."""
    offsets: Floats
    """[point]: x at the offset 0, and its gain for each km/s of offset."""


def new_layers() -> Layers:
    """Allocate the arrays in which the arcs of one piece are sampled."""
    return Layers(np.zeros((8, MOST_SAMPLES)), np.zeros((MOST_SAMPLES, 7)), np.zeros((POINTS, 3)))


@kernel
def place_offsets(stencil: Stencil, mu: float, layers: Layers) -> None:
    """Fill `layers.offsets`, which turns an offset into x at each point of a placed stencil."""
    for k in range(POINTS):
        row = stencil.points[k]
        chord, ratio = length(row, CHORD), row[UNITS + 1] / row[UNITS]
        out1, ahead1, up1 = row[CHORD] / chord, row[CHORD + 1] / chord, row[CHORD + 2] / chord
        out2 = out1 * row[DIRECTION] + ahead1 * row[DIRECTION + 1] + up1 * row[DIRECTION + 2]
        ahead2 = math.sqrt(ahead1 * ahead1 + up1 * up1) * ratio * row[TILTS + 2]
        own = row[BODIES] * (out1 - 1.0) + row[BODIES + 1] * ahead1
        own += row[BODIES + 2] * (out2 + 1.0) + row[BODIES + 3] * ahead2
        half_perimeter = chord / (1.0 - row[LAM] * row[LAM])
        unit = math.sqrt(0.5 * half_perimeter / mu) / (2.0 + out2 - out1)
        layers.offsets[k, X_AT_BODIES], layers.offsets[k, X_PER_OFFSET] = own * unit, 2.0 * unit


@kernel
def lay_planes(stencil: Stencil, way: float, tilt: Span, copies: int, layers: Layers) -> int:
    """Give each sample its plane and its λ, and return the number of samples.

    Each plane gets `copies` layers.

    `way` is 1 for the short way round and −1 for the long one. With 0, there are planes at both
    ends and the middle of `tilt`. Their λ goes as the cosine from the short way's tilt to the long
    way's, which makes a family of arcs that is smooth at 180° and holds both real ones.
    """
    arcs, count = layers.arcs, 0
    for layer in range(1 if way else 3):
        angle = tilt[0] + 0.5 * layer * (tilt[1] - tilt[0])
        cosine, sine = (0.0, 0.0) if way else (math.cos(angle), math.sin(angle))
        for k in range(POINTS):
            row = stencil.points[k]
            c1, s1, c2, s2 = row[TILTS], row[TILTS + 1], row[TILTS + 2], row[TILTS + 3]
            if way:
                aligned, tilts = way, (way * c1, way * s1, way * c2, way * s2)
            else:  # A turn of the plane keeps the sum of both tilts.
                aligned, c, s = c1 * cosine + s1 * sine, c1 * c2 - s1 * s2, s1 * c2 + c1 * s2
                tilts = cosine, sine, c * cosine + s * sine, s * cosine - c * sine
            for copy in range(copies):
                at = count + POINTS * copy + k
                arcs[_LAM, at], arcs[_WANTED, at] = aligned * row[LAM], row[TIME]
                for column in range(4):
                    arcs[_TILTS + column, at] = tilts[column]
        count += POINTS * copies
    return count


@kernel
def solve_direct(layers: Layers, count: int) -> None:
    """Give the first `count` samples the x of the arc with no full revolution, and N = 0."""
    arcs, padded = layers.arcs, count + -count % 4
    for k in range(count, padded):
        arcs[_LAM, k], arcs[_WANTED, k] = arcs[_LAM, 0], arcs[_WANTED, 0]
    find_roots(
        arcs[_LAM, :padded], arcs[_WANTED, :padded], arcs[_X, :padded], arcs[_SPARE, :padded]
    )
    for k in range(count):
        if not (arcs[_SPARE, k] < 0.0 and abs(arcs[_X, k]) < math.inf):
            lam = arcs[_LAM, k]
            arcs[_X, k] = find_x(lam, arcs[_WANTED, k]) if abs(lam) < 1.0 else math.nan
        arcs[_SPARE, k] = 0.0


@kernel
def count_revolutions(layers: Layers, count: int, offsets: Span) -> None:
    """Give each of `count` samples its x, and the revolutions N that its flight has time for.

    N need not be whole. The layers take their x in turn from the low end, the middle and the high
    end of `offsets`.
    """
    lams, wanted, xs = layers.arcs[_LAM], layers.arcs[_WANTED], layers.arcs[_X]
    revolutions = layers.arcs[_SPARE]
    for layer in range(count // POINTS):
        offset = offsets[0] + 0.5 * (layer % 3) * (offsets[1] - offsets[0])
        for k in range(POINTS):
            xs[POINTS * layer + k] = x_at(layers, k, offset)
    for k in range(count + -count % 4):
        x = xs[k]
        spare, inverse_axis = (
            wanted[k] - quick_time_of_flight(x, y_of(x, lams[k]), lams[k]),
            1 - x * x,
        )
        revolutions[k] = spare * inverse_axis * math.sqrt(inverse_axis) / math.pi


@inlined
def x_at(layers: Layers, point: int, offset: float) -> float:
    """Return the x that `offset` stands for at a point of the stencil."""
    return float(layers.offsets[point, X_AT_BODIES] + offset * layers.offsets[point, X_PER_OFFSET])


@kernel
def fill_samples(stencil: Stencil, layers: Layers, count: int) -> None:
    """Fill the first `count` rows of `layers.samples`, from each sample's plane, λ, x and N."""
    arcs = layers.arcs
    for first in range(0, count, POINTS):
        for point in range(POINTS):
            k = first + point
            row, out = stencil.points[point], layers.samples[k]
            speeds = end_speeds(arcs[_LAM, k], arcs[_X, k], row[RHO], row[SIGMA])
            for end in range(2):
                unit = row[UNITS + end]
                along = unit * speeds[2]
                out[3 * end] = unit * speeds[end] - row[BODIES + 2 * end]
                out[3 * end + 1] = along * arcs[_TILTS + 2 * end, k] - row[BODIES + 2 * end + 1]
                out[3 * end + 2] = along * arcs[_TILTS + 2 * end + 1, k]
            out[REVOLUTIONS] = arcs[_SPARE, k]
