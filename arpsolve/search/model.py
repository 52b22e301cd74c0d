"""What the search and a diagram know of each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.leg import START
from arpsolve.model.result import Tour

Refinement = TypeVar("Refinement")
"""What a method's `refine` hands on to its `search` and its `peel`."""


@dataclass(frozen=True, kw_only=True)
class Subproblem:
    """The tours that begin with `prefix` and do not go on to one of `peeled`."""

    prefix: tuple[int, ...] = ()
    time: float = 0.0
    """η: the true arrival at the end of the prefix."""
    cost: float = 0.0
    """The true cost of the prefix."""
    peeled: tuple[int, ...] = ()
    bound: float = 0.0
    """A lower bound on the cost of every tour of the subproblem."""
    state: bytes = b""
    """Whatever else the method needs to carry on. It is empty only for the root."""
    visits: int = 0
    """Where tours differ in their numbers of visits, that of these tours. The root has 0."""
    or_more: bool = False
    """Whether it also holds the tours with more visits."""
    value: float | None = None
    """Where targets have values, the most that any of its tours is worth, if that is known."""

    @property
    def last(self) -> int:
        """The last target of the prefix, or the start."""
        return self.prefix[-1] if self.prefix else START

    def may_hold(self, order: Sequence[int]) -> bool:
        """Tell whether an order begins as this subproblem's tours do.

        The method's `state` can rule out an order even so.
        """
        depth = len(self.prefix)
        return tuple(order[:depth]) == self.prefix and order[depth] not in self.peeled


class Beam(NamedTuple):
    """Real prefixes of one length, each with the node of the diagram that it leads to."""

    node: Ints
    last: Ints
    visited: Ints
    """The targets that each prefix has visited, with a bit for each target."""
    cost: Floats
    time: Floats


class Arcs(NamedTuple):
    """Ways to extend the prefixes of a beam."""

    parent: Ints
    """The position in the beam of the prefix that each arc extends."""
    target: Ints
    node: Ints
    bound: Floats
    """A lower bound on the diagram's tours that begin with each prefix and its arc."""


class Diagram(Protocol):
    """A relaxed diagram, as the embedded search sees it."""

    def arcs(self, depth: int, beam: Beam) -> Arcs:
        """List the out-arcs of `beam`, which is `depth` legs beyond node 0, the root."""


class Method(Protocol[Refinement]):
    """A way to bound, search and peel subproblems, with one kind of relaxed diagram.

    Its diagrams need hold only the tours that are cheaper than the incumbent.
    """

    @property
    def assumes(self) -> str:
        """Sentences that say what the lower bound rests on."""

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Do the work that all subproblems share.

        It runs again after a resume, with the same first tours, however good the incumbent is.
        """

    async def refine(self, subproblem: Subproblem) -> Refinement:
        """Build the subproblem's diagram, as strong as the budget allows."""

    async def search(self, subproblem: Subproblem, refined: Refinement) -> float:
        """Evaluate tours of the diagram. Return a bound on the subproblem's other tours."""

    async def peel(self, subproblem: Subproblem, refined: Refinement) -> list[Subproblem]:
        """Return subproblems that hold all the tours of this one."""


@runtime_checkable
class Portable(Method[Refinement], Protocol):
    """A method whose subproblems can be settled whole on another machine."""

    def shared(self) -> Any:
        """Return the data that all subproblems share, from `prepare`, in a form to be pickled."""

    def adopt(self, shared: Any) -> None:
        """Take the data that another machine has prepared, and apply any corrections.

        It is called in place of `prepare`, with what `shared` returned there.
        """
