"""Describes the keys and types that a JSON value has to have, and finds where it lacks them.

A shape is a `ValueType`, an `OrNull`, a list that holds the shape of each item, or a dictionary
with a shape for each key. A key is required unless its shape is `Omittable`.
"""

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple


class ValueType(NamedTuple):
    """The shape of a single value: its name in an error, and the test that the value must pass."""

    name: str
    fits: Callable[[Any], bool]


class OrNull(NamedTuple):
    """The shape of a value that is either null or of another shape."""

    shape: Any


class Omittable(NamedTuple):
    """The shape of a key that may be left out, and otherwise has another shape."""

    shape: Any


def _is_number(value: Any) -> bool:
    """Tell whether the value is a real number under 10³⁰ in size. A bool or a NaN is not."""
    # The limit shuts out NaN, infinity, and all that would overflow on the way to an orbit.
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and bool(abs(value) < 1e30)


def is_vector(value: Any, size: int = 3) -> bool:
    """Return whether a value is a list of `size` finite numbers."""
    return isinstance(value, list | tuple) and len(value) == size and all(map(_is_number, value))


TEXT = ValueType("text", lambda value: isinstance(value, str))
NUMBER = ValueType("a finite number", _is_number)
WHOLE = ValueType("a whole number", lambda value: _is_number(value) and isinstance(value, Integral))
POSITIVE = ValueType("a number above 0", lambda value: _is_number(value) and value > 1e-30)
NOT_NEGATIVE = ValueType("a number from 0 up", lambda value: _is_number(value) and value >= 0)
BELOW_ONE = ValueType("at least 0 and below 1", lambda value: _is_number(value) and 0 <= value < 1)
VECTOR = ValueType("three finite numbers", is_vector)
STATE = ValueType(
    "six finite numbers, of a place that is not the centre",
    lambda value: is_vector(value, 6) and max(map(abs, value[:3])) > 1e-30,
)


def fault_in(value: Any, shape: Any, place: str = "") -> str | None:
    """Return the first way in which a value departs from a shape, in words, or None if it fits.

    `place` is the value's path in the document, such as `legs[1].wait`.
    """
    if isinstance(shape, OrNull):
        return None if value is None else fault_in(value, shape.shape, place)
    if isinstance(shape, Omittable):
        return fault_in(value, shape.shape, place)
    if isinstance(shape, ValueType):
        return None if shape.fits(value) else f"{place} has to be {shape.name}, not {value!r:.40}"
    if isinstance(shape, list):
        if not isinstance(value, list | tuple):
            return f"{place} has to be a list"
        parts = [(item, shape[0], f"{place}[{k}]") for k, item in enumerate(value)]
    elif not isinstance(value, Mapping):
        return f"{place or 'it'} has to be an object"
    elif missing := [k for k in shape if k not in value and not isinstance(shape[k], Omittable)]:
        return f"{place or 'it'} lacks {', '.join(missing)}"
    else:
        parts = [(value[k], shape[k], f"{place}.{k}".lstrip(".")) for k in shape if k in value]
    return next(filter(None, (fault_in(*part) for part in parts)), None)


def has_path(value: Any, path: str) -> bool:
    """Return whether a value has the nested key that a path such as `mission.points` names."""
    for key in path.split("."):
        if not (isinstance(value, Mapping) and key in value):
            return False
        value = value[key]
    return True
