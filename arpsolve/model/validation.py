"""The one place that checks a problem's members, for every method and for `evaluate`."""

import math
import os
from collections.abc import Sized
from dataclasses import fields
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

from arpsolve.model import quantities
from arpsolve.model.capabilities import (
    Form,
    has_black_box,
    has_encounters,
    is_ours,
    is_selection,
    is_tabulated,
    missing_members,
    offers,
    route_of,
)
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.leg import COST, FLIGHT, WAIT, Limits
from arpsolve.model.optional import optional
from arpsolve.model.problem import (
    MAX_SIZE,
    GridProblem,
    Problem,
    RelaxedProblem,
    SelectionProblem,
    SequencingProblem,
)
from arpsolve.model.route import Route

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats

_MAY_BE_INFINITE = ("max_wait", "max_flight")
SEE = "See docs/own-problems.md."
_MOST_WITH_BOUNDS = 20_000
"""Targets of a problem that bounds its pairs in Python. Every pair is asked about."""
MOST_STEPS = 1500
"""Steps of time in a table of the `catalogue` method."""


def check_is_problem(problem: SequencingProblem, needs_name: bool = True) -> None:
    """Refuse an object that has none of the forms of a problem, and name what it lacks."""
    if is_tabulated(problem):
        if problem.points < problem.size + 2:
            raise InputError(f"A tour of {problem.name} needs at least {problem.size + 2} points.")
        return
    chooses = not has_black_box(problem, "transfer") and (
        hasattr(problem, "costs") or hasattr(problem, "route")
    )
    missing = missing_members(problem, SelectionProblem if chooses else Problem)
    if missing := [name for name in missing if needs_name or chooses or name != "name"]:
        raise InputError(
            f"{problem!r} is not a problem: it lacks {listed(missing)}. Pass what arpsolve.load "
            f"returns, or a problem of your own. {SEE}"
        )


def check_problem(problem: SequencingProblem) -> None:
    """Raise `InputError` if the problem lacks a basic member, or has one with a bad value.

    The optional members that it has are checked too.
    """
    if has_encounters(problem):
        return None
    check_is_problem(problem)
    if is_selection(problem):
        return _check_selection(problem)
    if quantities.count(problem.size, "The number of targets", MAX_SIZE) is None:
        raise InputError(f"{problem.name} has no size. Give it its number of targets.")
    if hasattr(problem, "limits"):
        _check_limits(problem.limits, problem.name)
    if optional(problem).time_step is not None:
        _check_time_step(problem)


def as_form(problem: SequencingProblem, protocol: type[Form], user: str) -> Form:
    """Return the problem as one of this protocol, or name what `user` needs and it lacks."""
    if offers(problem, protocol):
        return problem
    missing = listed(missing_members(problem, protocol))
    raise InputError(f"{user} needs {problem.name} to have {missing}. {SEE}")


def require(problem: SequencingProblem, protocol: type[Form], user: str) -> Form:
    """Check that the problem has this protocol and visits every target, and return it.

    Otherwise raise `InputError`, which names `user`, the method or setting that needs it.
    """
    check_problem(problem)
    checked = as_form(problem, protocol, user)
    if GridProblem in protocol.__mro__:
        _check_time_step(problem)
    if route_of(problem) != Route.through_all(problem.size):
        # Refunding the multipliers, and filtering by what every path has visited, are valid only if
        # every target is visited. No diagram has a layer for a closing leg, or a cell for a stay.
        raise InputError(
            f"{user} takes only tours through every target, with no closing leg, stay or deadline. "
            f"The route of {problem.name} is another."
        )
    return checked


def require_for_joint_timing(problem: SequencingProblem) -> GridProblem:
    """Return the problem as one whose waits and flights can be chosen together."""
    checked = require(problem, GridProblem, "Joint timing")
    if checked.limits.max_flight == 0:
        raise InputError(
            f"For joint timing, limits.max_flight of {problem.name} has to be above 0."
        )
    return checked


def _check_selection(problem: SelectionProblem) -> None:
    """Check the route and the optional members of a problem that chooses its targets."""
    name, route, members = problem.name, problem.route, optional(problem)
    if not isinstance(route, Route):
        raise InputError(f"The route of {name} has to be an arpsolve.Route, not {route!r:.80}.")
    if route.size != problem.size:
        raise InputError(f"{name} has a size of {problem.size!r}, and its route of {route.size}.")
    if route.deadline == math.inf:
        raise InputError(f"The route of {name} needs a deadline, by which every tour has ended.")
    if members.arpsolve_bounds is not None and is_ours(problem):
        return
    for member, bounds in (("pair", members.pair_bounds), ("cell", members.cell_bounds)):
        if not (bounds is None or callable(bounds)):
            raise InputError(f"{member}_bounds of {name} has to be a function. {SEE}")
    if (names := members.names) is not None and not (
        isinstance(names, Sized) and len(names) == route.size
    ):
        raise InputError(f"The names of {name} have to be a list with one for each target.")
    if route.size > (MAX_SIZE if members.pair_bounds is None else _MOST_WITH_BOUNDS):
        raise InputError(
            f"{name} has {route.size:,} targets. The limit is {MAX_SIZE}, or "
            f"{_MOST_WITH_BOUNDS:,} for a problem with pair_bounds. {SEE}"
        )
    if members.time_step is not None:
        _check_time_step(problem)
        if route.deadline > MOST_STEPS * members.time_step:
            raise InputError(
                f"The deadline of {name} is {route.deadline / members.time_step:,.0f} times its "
                f"time_step, and the limit is {MOST_STEPS:,}. Lengthen the step, or end sooner."
            )


class Rounding(NamedTuple):
    """How far past its limits a method's bounds let a leg be: by a share, and by an amount."""

    time_share: float = 0.0
    time: float = 0.0
    cost_share: float = 0.0
    cost: float = 0.0


def check_legs(
    problem: GridProblem | RelaxedProblem, timings: "Floats", rounding: Rounding
) -> None:
    """Stop the run if a leg of B breaks the problem's limits, which every bound assumes."""
    limits, wait, flight = problem.limits, timings[:, WAIT], timings[:, FLIGHT]
    most_paid = timings[:, COST] * (1 + rounding.cost_share) + rounding.cost
    stretch = 1 + rounding.time_share
    broken = (
        (wait > limits.max_wait * stretch + rounding.time)
        | (flight > limits.max_flight * stretch + rounding.time)
        | (flight * stretch + rounding.time < limits.min_flight)
        | (most_paid < limits.time_price * (wait + flight))
    )
    if broken.any():
        wait, flight, _, cost = timings[broken.argmax()]
        raise ArpsolveError(
            f"{problem.name} returned a leg with wait {wait}, flight {flight} and cost {cost}. It "
            f"breaks the problem's own {limits}, or costs less than its time, so no bound holds."
        )


def listed(members: list[str], last: str = "and") -> str:
    """Join words as a sentence does: `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(members[:-1]), members[-1]]))


def _check_time_step(problem: SequencingProblem) -> None:
    """Raise `InputError` unless the problem's `time_step` is a finite number above 0."""
    if not (_is_number(step := optional(problem).time_step) and 0 < step < math.inf):
        raise InputError(
            f"The time_step of {problem.name} has to be a finite number above 0, not {step!r}."
        )


def require_compiler() -> None:
    """Refuse to go on if numba's compiler is off. Call it before any kernel is imported."""
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip().strip("0"):
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and arpsolve cannot run without numba's compiler: its "
            "kernels are written in vector instructions. Unset the variable, or set it to 0."
        )


def _check_limits(limits: Any, name: str) -> None:
    """Raise `InputError` unless the limits of the problem called `name` are complete and usable."""
    members = [field.name for field in fields(Limits)]
    if not all(hasattr(limits, member) for member in members):
        raise InputError(f"The limits of {name} have to be an arpsolve.Limits, not {limits!r}.")
    for member in members:
        value, finite = getattr(limits, member), member not in _MAY_BE_INFINITE
        if not (_is_number(value) and value >= 0) or (finite and value == math.inf):
            raise InputError(
                f"limits.{member} of {name} has to be a {'finite ' * finite}number that is not "
                f"negative, not {value!r}."
            )
    if limits.min_flight > limits.max_flight:
        raise InputError(
            f"limits.max_flight of {name} has to be at least its min_flight of "
            f"{limits.min_flight}, not {limits.max_flight}."
        )
    endless = [member for member in _MAY_BE_INFINITE if getattr(limits, member) == math.inf]
    if endless and limits.time_price == 0:
        raise InputError(
            f"Nothing limits the length of a tour of {name}. Give its limits a time_price above 0, "
            f"or a finite {' and '.join(endless)}."
        )


def _is_number(value: Any) -> TypeGuard[float]:
    """Tell whether the value is a real number, or a 0-d array of one. A bool is not."""
    if getattr(value, "shape", None) == ():  # NumPy gives these from an interpolation.
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)
