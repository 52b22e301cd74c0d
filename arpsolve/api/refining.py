"""The public function that adds deep-space manoeuvres to a plan."""

from collections.abc import Mapping
from typing import Any

from arpsolve.api.arguments import PathLike
from arpsolve.api.loading import limit_from_now
from arpsolve.model.errors import InputError
from arpsolve.model.result import Tour
from arpsolve.model.validation import require_compiler


def refine(
    result: Tour | Mapping[str, Any] | PathLike,
    *,
    seed: int = 0,
    time_limit: float | str | None = 100,
) -> dict[str, Any]:
    """Let each leg of a plan's missions have one deep-space manoeuvre, and move their dates too.

    It is a seeded search from many starts. No lower bound covers such missions, so it gives none.

    Args:
        result: What `plan` returns, or `evaluate` for a mission. It can also be its dictionary, its
            JSON file, or its run's folder.
        seed: The seed of the search. The same seed gives the same missions, unless time runs out.
        time_limit: When to stop, in seconds or as text such as `10m`. With None there is no limit.

    Returns:
        A result's dictionary, which `verify` and `write_report` take. Each leg has its
        `manoeuvres`, each with an `mjd` and an `impulse` in km/s. `unrefined_cost` is what the
        mission cost before.

    Raises:
        InputError: It is not a mission that passes `verify`, or it has been refined already.

    Example:
        >>> tour = arpsolve.plan(to="Mars", start="2020-06-01", end="2021-06-01")
        >>> better = arpsolve.refine(tour, time_limit=2)
        >>> better["cost"] <= tour.cost + 1e-6, "lower_bound" in better
        (True, False)
    """
    limit = limit_from_now(time_limit, None)
    require_compiler()
    if not (isinstance(seed, int) and seed >= 0):
        raise InputError(f"The seed has to be a whole number from 0 up, not {seed!r}.")

    from arpsolve.checker.checks import mismatches_in
    from arpsolve.checker.kinds.mission import MissionDocument
    from arpsolve.problems.flybys.refining import refined
    from arpsolve.runtime.documents import to_verify

    if not isinstance(document := to_verify(result), MissionDocument):
        raise InputError("Only a mission can be refined. Give the result of arpsolve plan.")
    if document.get("refined") or any(leg.get("manoeuvres") for leg in document["legs"]):
        raise InputError(
            "This result has been refined already. Refine its plan again, with another seed."
        )
    if mismatches := mismatches_in(document):
        raise InputError(
            f"A result that fails verification cannot be refined. {mismatches[0]['message']}"
        )
    return refined(document, seed, lambda: limit.late_by >= 0)
