"""Three-vectors as tuples, which numba keeps in registers."""

import math

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined

Vector = tuple[float, float, float]


@inlined
def combine(p: float, a: Vector, q: float, b: Vector) -> Vector:
    """Return p·a + q·b."""
    return (p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2])


@inlined
def scale(p: float, a: Vector) -> Vector:
    """Return the vector `a` times the number `p`."""
    return (p * a[0], p * a[1], p * a[2])


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inlined
def distance(a: Vector, b: Vector) -> float:
    return norm((a[0] - b[0], a[1] - b[1], a[2] - b[2]))


@inlined
def vector_in(row: Floats, column: int) -> Vector:
    """Return the three numbers of a row from this column on."""
    return row[column], row[column + 1], row[column + 2]


@inlined
def put_vector(row: Floats, column: int, vector: Vector) -> None:
    """Write a vector into a row from this column on."""
    row[column], row[column + 1], row[column + 2] = vector
