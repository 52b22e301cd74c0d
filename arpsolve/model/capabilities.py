"""Finds out which form a problem has, and how far its members can be trusted.

No module outside `model` probes a problem.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeGuard, TypeVar

from arpsolve.model.batch import batch_form
from arpsolve.model.encounters import EncounterProblem
from arpsolve.model.leg import START, Leg
from arpsolve.model.optional import optional
from arpsolve.model.problem import (
    GeometricProblem,
    GridProblem,
    LargeProblem,
    ProvableProblem,
    RelaxedProblem,
    SelectionProblem,
    SequencingProblem,
    TabulatedProblem,
    ValuedProblem,
)
from arpsolve.model.route import Route

Form = TypeVar("Form")
"""One of the protocols of `problem.py`."""


def offers(problem: object, protocol: type[Form]) -> TypeGuard[Form]:
    """Tell whether the problem has every member of the protocol."""
    return not missing_members(problem, protocol)


def missing_members(problem: object, protocol: type) -> list[str]:
    """List the members that the problem lacks, as in `limits` or `transfer(origin, target)`."""
    lacking = []
    for name, declared in _members(protocol).items():
        if not _has(problem, name, declared):
            arguments = list(inspect.signature(declared).parameters) if callable(declared) else None
            lacking.append(name if arguments is None else f"{name}({', '.join(arguments[1:])})")
    return lacking


def route_of(problem: SequencingProblem) -> Route:
    """Return the rules that the problem's tours keep."""
    if is_selection(problem):
        return problem.route
    if is_tabulated(problem):
        return Route(size=problem.size, visits=problem.size, end=START)
    return optional(problem).arpsolve_route or Route.through_all(problem.size)


def is_selection(problem: object) -> TypeGuard[SelectionProblem]:
    """Tell whether the problem is a `SelectionProblem`. One with a B never is."""
    return not has_black_box(problem, "transfer") and offers(problem, SelectionProblem)


def has_encounters(problem: object) -> TypeGuard[EncounterProblem]:
    """Tell whether the problem is an `EncounterProblem`."""
    return not has_black_box(problem, "transfer") and offers(problem, EncounterProblem)


def is_valued(problem: object) -> TypeGuard[ValuedProblem]:
    """Tell whether the problem is one of arpsolve's that seeks the most value under a budget."""
    is_mission = optional(problem).arpsolve_kind is not None
    return is_mission and offers(problem, ValuedProblem) and problem.values is not None


def is_tabulated(problem: object) -> TypeGuard[TabulatedProblem]:
    """Tell whether the problem is a `TabulatedProblem`. One with a B never is."""
    return not hasattr(problem, "transfer") and offers(problem, TabulatedProblem)


def own_fingerprint(problem: object) -> str | None:
    """Return the problem's `fingerprint`, or None if it has none of its own.

    A subclass or a wrapper may change the costs, so an inherited fingerprint does not count.
    """
    for holder in (type(problem), problem):
        with suppress(TypeError):  # It has slots.
            if "fingerprint" in vars(holder):
                fingerprint = optional(problem).fingerprint
                return None if fingerprint is None else str(fingerprint)
    return None


def doubts_of(problem: object) -> list[str]:
    """List the problem's own reasons why its bound may be wrong."""
    doubts = optional(problem).doubts
    if isinstance(doubts, str):
        return [doubts]
    return list(map(str, doubts)) if isinstance(doubts, Iterable) else []


def black_box(problem: object, box: str) -> Callable[..., Leg]:
    """Return B, B′ or B̃, by the name under which a run stores its answers."""
    function: Callable[..., Leg] = getattr(problem, box)
    return function


def has_black_box(problem: object, box: str) -> bool:
    """Tell whether the problem has a method of this name."""
    return callable(getattr(problem, box, None))


def local_relaxed_box(problem: RelaxedProblem) -> str:
    """Return the name of the problem's method that the published algorithm calls as B′.

    It is `relaxed_transfer` for a subclass with a B′ of its own, so that is never bypassed.
    """
    compiled, local = batch_form(problem.relaxed_transfer), optional(problem).local_relaxed_transfer
    return "local_relaxed_transfer" if compiled and callable(local) else "relaxed_transfer"


def knows_geometry(problem: GridProblem) -> TypeGuard[GeometricProblem]:
    """Tell whether the problem is a `GeometricProblem`. A subclass with its own Δv is not."""
    # This is asked for each patch of a grid, so the members of any GridProblem are left out.
    own = _members(GeometricProblem, inherited=False).items()
    return batch_form(problem.delta_v) is not None and all(_has(problem, *item) for item in own)


def is_provable(problem: object) -> TypeGuard[ProvableProblem]:
    """Tell whether the problem's costs can be enclosed, as a rigorous run needs.

    A subclass or a wrapper may have other costs, and so is not provable.
    """
    return offers(problem, ProvableProblem) and is_ours(problem) and problem.is_unaltered


def borrows_definition(problem: object) -> bool:
    """Tell whether the problem inherits arpsolve's `definition`, yet may have other costs."""
    owners = [kind for kind in type(problem).__mro__ if "definition" in vars(kind)]
    return bool(owners) and owners[0].__module__.startswith("arpsolve.") and not is_ours(problem)


def is_ours(problem: object) -> bool:
    """Tell whether the problem is one of arpsolve's own: no subclass, and no method replaced."""
    own_class = type(problem).__module__.startswith("arpsolve.")
    return own_class and not any(map(callable, vars(problem).values()))


def can_guess_costs(problem: object) -> TypeGuard[LargeProblem]:
    """Tell whether the problem is a `LargeProblem` with a compiled Δv.

    Without a compiled Δv, guesses do not pay.
    """
    return offers(problem, LargeProblem) and batch_form(problem.delta_v) is not None


def step_of(problem: GridProblem) -> float:
    """Return the step of a problem's table, and of the first grid of joint timing."""
    return float(problem.grid_step if knows_geometry(problem) else problem.time_step)


@functools.cache
def _members(protocol: type, inherited: bool = True) -> dict[str, Any]:
    """Return the members that a protocol declares, by name."""
    bases = reversed(protocol.__mro__) if inherited else [protocol]
    declared = {name: member for base in bases for name, member in vars(base).items()}
    return {name: member for name, member in declared.items() if not name.startswith("_")}


def _has(problem: object, name: str, declared: Any) -> bool:
    """Tell whether the problem has this member. An empty one from the protocol does not count."""
    if getattr(type(problem), name, None) is declared:
        return callable(declared) and name in getattr(problem, "__dict__", ())
    return callable(getattr(problem, name, None)) if callable(declared) else hasattr(problem, name)
