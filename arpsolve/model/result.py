"""What a run gives back."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from arpsolve.model.capabilities import offers
from arpsolve.model.kinds import with_kind
from arpsolve.model.leg import Leg
from arpsolve.model.problem import HasDescription, Problem
from arpsolve.model.standing import with_standing
from arpsolve.model.statements import input_warnings, tour_warnings

Status = Literal["optimal", "gap_limit", "time_limit", "interrupted", "running", "infeasible"]
ProofKind = Literal["rigorous", "sampled", "trusted", "exact"]


@dataclass(frozen=True, kw_only=True)
class Tour:
    legs: tuple[Leg, ...]
    timing: str = "chained"
    problem: Problem | None = field(default=None, repr=False, compare=False)

    @cached_property
    def cost(self) -> float:
        """Infinite if there are no legs, as when `plan` finds no mission under its limit."""
        return sum(leg.cost for leg in self.legs) if self.legs else math.inf

    @property
    def order(self) -> list[int]:
        return [leg.target for leg in self.legs]

    @property
    def warnings(self) -> list[str]:
        """What a reader of this tour has to know about its input, its targets and its limits."""
        return [*input_warnings(self.problem), *tour_warnings(self.problem, self.legs)]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A problem with `describe` adds names and dates."""
        more = self.problem.describe(self.legs) if offers(self.problem, HasDescription) else {}
        details = more.pop("legs", [{}] * len(self.legs))
        document = {
            "instance": self.problem.name if self.problem else None,
            "timing": self.timing,
            "warnings": self.warnings,
            "cost": self.cost if self.legs else None,
            "order": self.order,
            "legs": [asdict(leg) | keys for leg, keys in zip(self.legs, details, strict=True)],
            **more,
        }
        return with_kind(document) | document


@dataclass(frozen=True, kw_only=True)
class Result(Tour):
    """The best tour found, and how far it is proved."""

    status: Status
    """`running` is only ever seen by a callback."""
    lower_bound: float
    assumes: str
    """In words, what the lower bound rests on, and the limits within which it holds."""
    method: str
    transfers_evaluated: int
    """Calls of the black box by this process."""
    seconds: float
    dir: Path | None = None
    alternatives: tuple[Tour, ...] | None = None
    """From `plan`: the next cheapest sequences, in order."""
    complete_below: float | None = None
    """From `plan`: no sequence that is left out is cheaper, by more than the gap asked for."""
    proof: ProofKind = "sampled"
    """Whether the weights are proved, sampled, taken on trust from B′, or from an exact table."""
    settings: dict[str, Any] = field(default_factory=dict, compare=False)
    """All that decided the run beside its problem, and the `version` of arpsolve."""
    statistics: dict[str, Any] = field(default_factory=dict, compare=False)
    """The work of all the processes that have worked on the run."""
    _run_warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def warnings(self) -> list[str]:
        """Those of the best tour and of the run. Each of the `alternatives` has its own."""
        return list(dict.fromkeys([*self._run_warnings, *super().warnings]))

    @property
    def gap(self) -> float:
        if not self.legs:
            return math.inf
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    def to_dict(self) -> dict[str, Any]:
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
        return with_standing(document)


def _as_listed(tour: Tour) -> dict[str, Any]:
    """An alternative leaves out all that it shares with the best mission."""
    whole, own_warnings = tour.to_dict(), tour_warnings(tour.problem, tour.legs)
    return {key: whole[key] for key in ("cost", "order", "legs")} | {"warnings": own_warnings}


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A glance at a run that is under way."""

    phase: str
    cost: float | None
    lower_bound: float
    gap: float | None
    queue: int
    """Open subproblems."""
    transfers_evaluated: int
    transfers_per_second: float
    memory: int
    """Resident bytes, workers included."""
    seconds: float
    ranks_proved: int | None = None
    """For a plan with a `top` above 1: how many of the listed missions are proved so far."""
    ranks_wanted: int | None = None
    """For such a plan: how many missions the list is to have."""
