"""The one place that checks a problem's members, for every method and for `evaluate`."""

import math
import os
from dataclasses import fields
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard, cast

from arpsolve.model import quantities
from arpsolve.model.capabilities import (
    Capability,
    is_tabulated,
    missing_members,
    route_of,
    time_step_of,
)
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.leg import COST, FLIGHT, WAIT, Limits
from arpsolve.model.problem import MAX_SIZE, GridProblem, Problem, RelaxedProblem
from arpsolve.model.route import Route

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats

_MAY_BE_INFINITE = ("max_wait", "max_flight")
_SEE = "See docs/own-problems.md."


def check_is_problem(problem: Problem, needs_name: bool = True) -> None:
    if is_tabulated(problem):
        if problem.points < problem.size + 2:
            raise InputError(f"A tour of {problem.name} needs at least {problem.size + 2} points.")
        return
    missing = [name for name in missing_members(problem, Problem) if needs_name or name != "name"]
    if missing:
        raise InputError(
            f"{problem!r} is not a problem: it lacks {_listed(missing)}. Pass what arpsolve.load "
            f"returns, or a problem of your own. {_SEE}"
        )


def check_problem(problem: Problem) -> None:
    """Check what every problem has, and the values of the members that are optional."""
    check_is_problem(problem)
    if quantities.count(problem.size, "The number of targets", MAX_SIZE) is None:
        raise InputError(f"{problem.name} has no size. Give it its number of targets.")
    if hasattr(problem, "limits"):
        _check_limits(problem.limits, problem.name)
    if time_step_of(problem) is not None:
        _check_time_step(problem)


def require(problem: Problem, protocol: type[Capability], user: str) -> Capability:
    """Return the problem as one that `user`, which is a method or a setting, can work on."""
    check_problem(problem)
    if missing := missing_members(problem, protocol):
        raise InputError(f"{user} needs {problem.name} to have {_listed(missing)}. {_SEE}")
    if GridProblem in protocol.__mro__:
        _check_time_step(problem)
    if route_of(problem) != Route.through_all(problem.size):
        # Refunding the multipliers, and filtering by what every path has visited, are valid only if
        # every target is visited. No diagram has a layer for a closing leg, or a cell for a stay.
        raise InputError(
            f"{user} takes only tours through every target, with no closing leg, stay or deadline. "
            f"The route of {problem.name} is another."
        )
    return cast(Capability, problem)


def require_for_joint_timing(problem: Problem) -> GridProblem:
    checked = require(problem, GridProblem, "Joint timing")
    if checked.limits.max_flight == 0:
        raise InputError(
            f"For joint timing, limits.max_flight of {problem.name} has to be above 0."
        )
    return checked


def default_method(problem: Problem) -> str:
    for_grid, for_paper = (missing_members(problem, p) for p in (GridProblem, RelaxedProblem))
    if for_grid and for_paper:
        raise InputError(
            f"No method can solve {problem.name}. The timegrid method needs it to have "
            f"{_listed(for_grid)}. The paper method needs it to have {_listed(for_paper)}. {_SEE}"
        )
    return "paper" if for_grid else "timegrid"


class Rounding(NamedTuple):
    """How far past its limits a method's bounds let a leg be: by a share, and by an amount."""

    time_share: float = 0.0
    time: float = 0.0
    cost_share: float = 0.0
    cost: float = 0.0


def check_legs(
    problem: GridProblem | RelaxedProblem, timings: "Floats", rounding: Rounding
) -> None:
    """Every bound assumes that B keeps to the problem's limits."""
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


def _listed(members: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(members[:-1]), members[-1]]))


def _check_time_step(problem: Problem) -> None:
    if not (_is_number(step := time_step_of(problem)) and 0 < step < math.inf):
        raise InputError(
            f"The time_step of {problem.name} has to be a finite number above 0, not {step!r}."
        )


def require_compiler() -> None:
    """Call it before any kernel is imported."""
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip().strip("0"):
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and arpsolve cannot run without numba's compiler: its "
            "kernels are written in vector instructions. Unset the variable, or set it to 0."
        )


def _check_limits(limits: Any, name: str) -> None:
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
    if getattr(value, "shape", None) == ():  # NumPy gives these from an interpolation.
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)
