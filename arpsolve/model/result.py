"""What a run gives back."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from arpsolve.model.capabilities import is_selection
from arpsolve.model.kinds import PLANS, SELECTION, with_kind
from arpsolve.model.leg import Leg, times_along
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.rows import FIGURES, mission_rows
from arpsolve.model.showing import RENDERERS
from arpsolve.model.standing import with_standing
from arpsolve.model.statements import dated_legs, input_warnings, kind_of, tour_warnings

Status = Literal["optimal", "gap_limit", "time_limit", "interrupted", "running", "infeasible"]
ProofKind = Literal["rigorous", "sampled", "trusted", "exact", "given"]


@dataclass(frozen=True, kw_only=True)
class Tour:
    """A sequence of legs, with its cost. `evaluate` returns one.

    For bodies in space, times are in days, dates are MJDs and costs are in km/s. A problem of your
    own has its own units.

    Args:
        legs: The legs, in the order in which they are flown.
        timing: `chained` if each leg was timed alone, or `joint` if all were timed together.
        problem: The problem whose targets the legs count. For a mission, it holds only the
            candidates that the result visits.

    Example:
        >>> leg = arpsolve.Leg(origin=-1, target=2, wait=1.0, flight=3.0, cost=5.0)
        >>> tour = arpsolve.Tour(legs=(leg,))
        >>> tour.cost, tour.order, tour.dates
        (5.0, [2], [(1.0, 4.0)])
    """

    legs: tuple[Leg, ...]
    timing: str = "chained"
    problem: SequencingProblem | None = field(default=None, repr=False, compare=False)

    @cached_property
    def cost(self) -> float:
        """The sum of the legs' costs. It is infinite if no tour was found, and there are none."""
        return sum(leg.cost for leg in self.legs) if self.legs else math.inf

    @property
    def order(self) -> list[int]:
        """The target of each leg, by its position in `problem`."""
        return [leg.target for leg in self.legs]

    @property
    def dates(self) -> list[tuple[float, float]]:
        """The departure and the arrival of each leg."""
        zero, times = optional(self.problem).arpsolve_time_zero, times_along(self.legs)
        return [
            (zero + (ready + leg.wait), zero + arrive)
            for leg, ready, arrive in zip(self.legs, times, times[1:], strict=False)
        ]

    @property
    def warnings(self) -> list[str]:
        """What a reader of this tour has to know about its input, its targets and its limits."""
        return [*input_warnings(self.problem), *tour_warnings(self.problem, self.legs)]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints. A problem with `describe` adds keys to it."""
        more, kind = optional(self.problem).describe(self.legs), kind_of(self.problem)
        details = more.pop("legs", [{}] * len(self.legs))
        if kind == SELECTION and is_selection(self.problem):
            dated = dated_legs(self.problem, self.legs)
            details = [theirs | ours for ours, theirs in zip(dated, details, strict=True)]
            more["kind"] = kind
        document = {
            **({"kind": kind} if kind else {}),
            "instance": self.problem.name if self.problem else None,
            "timing": self.timing,
            "warnings": self.warnings,
            "cost": self.cost if self.legs else None,
            "order": self.order,
            "legs": [asdict(leg) | keys for leg, keys in zip(self.legs, details, strict=True)],
            **more,
        }
        # A user's problem with a B keeps any `kind` that it has described.
        return with_kind(document) | document

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each listed mission, as in `missions.csv`, or else one for each leg.

        `pandas.DataFrame(result.rows())` makes a table of them.
        """
        document = self.to_dict()
        return mission_rows(document) if kind_of(self.problem) in PLANS else list(document["legs"])

    def _repr_html_(self) -> str:
        """Return a table and a picture, which a notebook shows for this object."""
        return RENDERERS["html"](self.to_dict())


@dataclass(frozen=True, kw_only=True)
class Result(Tour):
    """The best tour that a search has found, and how far it is proved.

    `solve` and `plan` return one. It is a `Tour`, in the same units, with these fields as well.

    Args:
        status: `optimal`, `gap_limit`, `time_limit`, `interrupted`, or `infeasible` if no tour
            keeps the rules. A callback sees `running`.
        lower_bound: No tour costs less, within what `assumes` says.
        assumes: In words, what the lower bound rests on, and the limits within which it holds.
        method: The name of the method that solved the problem.
        transfers_evaluated: The calls of the black boxes, or the legs priced, by this process.
        seconds: The time that this process has taken.
        dir: The run's folder, or None if the run was not saved.
        alternatives: For a mission or a `SelectionProblem`, the next cheapest sequences in order.
        complete_below: With `alternatives`, no sequence that is left out is cheaper than this, by
            more than the gap that was asked for.
        upper_bound: For a mission with `maximise`, no mission within the budget has a greater
            `value`. The lower bound then covers only those that are worth as much as the best.
        proof: Whether the bounds on legs are `rigorous`, `sampled`, `trusted` from the problem's
            own, or from an `exact` table. It is `given` if the order and dates left no choice.
        settings: All that decided the run beside its problem, and the `version` of arpsolve.
        statistics: The work of all the processes that have worked on the run.

    Example:
        >>> result = arpsolve.solve(arpsolve.load("belt_4_1"))
        >>> result.status, result.proof, result.gap < 1e-6
        ('optimal', 'sampled', True)
    """

    status: Status
    lower_bound: float
    assumes: str
    method: str
    transfers_evaluated: int
    seconds: float
    dir: Path | None = None
    alternatives: tuple[Tour, ...] | None = None
    complete_below: float | None = None
    upper_bound: float | None = None
    proof: ProofKind = "sampled"
    settings: dict[str, Any] = field(default_factory=dict, compare=False)
    statistics: dict[str, Any] = field(default_factory=dict, compare=False)
    _run_warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _ranks_proved: int = field(default=0, repr=False, compare=False)

    @property
    def value(self) -> float | None:
        """For a mission with `maximise`, its number of visits or what its targets are worth."""
        return None if self.upper_bound is None else self.to_dict()["value"]

    @property
    def delivered_mass(self) -> float | None:
        """For a mission with a `launcher`, the kg that are left after its last impulse."""
        return self.to_dict().get("delivered_mass")

    @property
    def warnings(self) -> list[str]:
        """The warnings about the best tour and the run. Each of the `alternatives` has its own."""
        return list(dict.fromkeys([*self._run_warnings, *super().warnings]))

    @property
    def gap(self) -> float:
        """The share of the cost by which the lower bound falls short of it."""
        if not self.legs:
            return math.inf
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        listed = list(map(_as_listed, self.alternatives or ()))
        of_plan = {"alternatives": listed, "complete_below": self.complete_below}
        document = {
            "status": self.status,
            "proof": self.proof,
            "assumes": self.assumes,
            "method": self.method,
            "lower_bound": self.lower_bound,
            "gap": self.gap if self.legs else None,
            "transfers_evaluated": self.transfers_evaluated,
            "seconds": self.seconds,
            "settings": self.settings,
            "statistics": self.statistics,
            **super().to_dict(),
            **({} if self.alternatives is None else of_plan),
        }
        if self.upper_bound is not None:
            # The search rounds its values, and the result gives their exact sum.
            is_same = math.isclose(self.upper_bound, document["value"] or 0.0, rel_tol=1e-11)
            document["upper_bound"] = (document["value"] or 0.0) if is_same else self.upper_bound
            for rank, mission in enumerate([document, *listed]):
                mission["proved"] = rank < self._ranks_proved
        return with_standing(document)


def _as_listed(tour: Tour) -> dict[str, Any]:
    """Return an alternative's JSON object, without what it shares with the best tour."""
    whole, own_warnings = tour.to_dict(), tour_warnings(tour.problem, tour.legs)
    figures = [key for key in FIGURES if key in whole and kind_of(tour.problem) in PLANS]
    return {key: whole[key] for key in ("cost", "order", *figures, "legs")} | {
        "warnings": own_warnings
    }


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How a run that is under way stands. The callback `on_progress` receives one.

    Args:
        phase: A few words that say what the run is doing.
        cost: The cost of the best tour so far, or None before the first.
        lower_bound: No tour costs less.
        gap: The share of the cost by which the bound falls short, or None before the first tour.
        queue: The number of open subproblems.
        transfers_evaluated: The calls of the black boxes, or the legs priced, so far.
        transfers_per_second: Their recent rate.
        memory: The bytes in use, with those of any worker processes.
        seconds: The time so far.
        ranks_proved: With a `top` above 1, how many of the listed tours are proved so far.
        ranks_wanted: With a `top` above 1, how many tours the list is to have.
        value: For a mission with `maximise`, what the best so far is worth.
        upper_bound: For such a mission, the most that any within the budget can be worth.

    Example:
        >>> seen = []
        >>> result = arpsolve.solve(arpsolve.load("belt_4_1"), on_progress=seen.append)
        >>> all(progress.lower_bound <= result.cost for progress in seen)
        True
    """

    phase: str
    cost: float | None
    lower_bound: float
    gap: float | None
    queue: int
    transfers_evaluated: int
    transfers_per_second: float
    memory: int
    seconds: float
    ranks_proved: int | None = None
    ranks_wanted: int | None = None
    value: float | None = None
    upper_bound: float | None = None
