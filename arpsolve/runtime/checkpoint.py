"""Keeps a run folder in step with the search, and reads a search back from one."""

import json
import math
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.methods.choice import MethodChoice
from arpsolve.methods.outdated import REVISION
from arpsolve.model.capabilities import (
    borrows_definition,
    is_ours,
    is_selection,
    own_fingerprint,
)
from arpsolve.model.errors import InputError
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Progress, Result, Tour
from arpsolve.model.statements import input_warnings, kind_of
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.records import (
    page_heading,
    pages_of,
    record_of,
    restore_fields,
    rows_of_tour,
    stored_fields,
    subproblem_in,
    tour_in,
)
from arpsolve.runtime.runs import (
    BORROWED_FACT,
    ID_FACT,
    KIND_FACT,
    RESULT_FILE,
    SEARCH_FACT,
    WARNINGS_FACT,
)
from arpsolve.search.model import Subproblem
from arpsolve.search.state import SearchState
from arpsolve_cache import store
from arpsolve_cache.errors import Busy
from arpsolve_cache.lock import claimed
from arpsolve_cache.store import Changes, RunStore


class Checkpoint:
    """Saves a search in its folder, and restores it from there."""

    def __init__(self, database: RunStore, facts: dict[str, Any], method: MethodChoice) -> None:
        self.facts, self.folder = facts, database.folder
        self._database, self._method = database, method
        self.turns_rigorous = method.rigorous and not facts["model"].get("rigorous")
        self._revision: int | None = facts[SEARCH_FACT].get("revision")
        self.b_fingerprint: str | None = facts[SEARCH_FACT].get("b_fingerprint")
        """The fingerprint of the B on which the bounds of a chained run rest."""
        self.saved: set[int] = set()
        """The keys of the queue, as the folder has it."""
        self._history: list[tuple[float, float, float]] = []
        self._dropped: list[dict[str, Any]] = []
        self._voids_history = self.turns_rigorous
        self._earlier_seconds: float = facts.get("total_seconds", 0.0)

    @property
    def incumbent(self) -> Tour | None:
        """The best tour that the folder held when it was opened."""
        legs = self.facts.get("incumbent")
        return tour_in(legs) if legs else None

    def defines(self, problem: SequencingProblem) -> bool:
        """Tell whether the stored `definition` alone decides the problem's costs.

        If it does not, the costs are sampled to see whether they have changed.
        """
        borrowed = BORROWED_FACT in self.facts or borrows_definition(problem)
        return self.facts["instance"]["definition"] is not None and not borrowed

    def identity_of_parts(self, problem: SequencingProblem) -> object | None:
        """Return all that the run's saved parts depend on, or None if they cannot be trusted.

        They cannot if nothing would show that the costs have changed since a part was made.
        """
        fingerprint = own_fingerprint(problem)
        if fingerprint is None and not self.defines(problem):
            return None
        return fingerprint, self.facts.get(ID_FACT), self.facts["instance"], REVISION

    def objection_to_bounds(self, problem: SequencingProblem) -> str | None:
        """Say why this run cannot build on the stored bounds, as the rest of a sentence on them."""
        if self.turns_rigorous:
            return "rest on sampled weights, which a rigorous run cannot use"
        cost = self.incumbent.cost if self.incumbent else 0.0
        revision, oldest = self._revision or 0, optional(problem).arpsolve_oldest_revision
        if revision < oldest or self._method.outdates(problem, revision, cost):
            return "come from an earlier arpsolve, whose weights can be too high for this instance"
        return None

    async def answers(self) -> AsyncIterator[tuple[str, Floats, Floats]]:
        """Yield each stored page as a black box's name, its requests and its answers.

        An answer is a row of wait, flight, Δv and cost.
        """
        async for page, data in self._database.evaluations():
            rows = np.frombuffer(data, "<f8").reshape(-1, page["columns"])
            yield page["box"], rows[:, :-4], rows[:, -4:]

    async def restore(
        self,
        state: SearchState,
        evaluations: EvaluationCache,
        keep_bounds: bool,
        must_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        """Read the queue, the best tours and the known transfers into a new search.

        Without its bounds, a run keeps its best tour and its transfers, and starts at the root. The
        next save then drops all else in one transaction, and records the new revision. A run that
        turns rigorous drops its transfers too: it cannot tell what computed them.
        """
        state.incumbent = self.incumbent
        restore_fields(state, self.facts[SEARCH_FACT], self._method.saved, keep_bounds)
        for key, record in (await self._database.queue()).items():
            state.add(subproblem_in(record), key)
            self.saved.add(key)
        evaluations.unsaved = []
        if not keep_bounds:
            self._revision = REVISION
            state.restart()
        if state.open:
            async for box, requests, timings in self.answers():
                if keep_bounds and must_stop():
                    return  # The other answers stay in the folder.
                if keep_bounds or (box == "transfer" and not self.turns_rigorous):
                    evaluations.remember(box, requests, timings)
                elif (page := page_heading(box, requests.shape[1] + 4)) not in self._dropped:
                    self._dropped.append(page)

    async def kinds_of_answer(self) -> list[dict[str, Any]]:
        """List the headings of the stored pages of answers."""
        kinds = {(box, requests.shape[1] + 4) async for box, requests, _ in self.answers()}
        return [page_heading(*kind) for kind in kinds]

    def void(self, kinds_of_answer: list[dict[str, Any]]) -> None:
        """Have the next save drop these kinds of stored answer, and zero the history's bounds."""
        self._dropped += kinds_of_answer
        self._history = [(seconds, cost, 0.0) for seconds, cost, _ in self._history]
        self._voids_history = True

    def note_improvement(self, seconds: float, cost: float, lower_bound: float) -> None:
        """Add a point to the history of the cost and the bound, for the next save."""
        if cost == math.inf:
            return
        point = self._earlier_seconds + seconds, cost, lower_bound
        if len(self._history) > 1 and self._history[-2][1] == cost:
            self._history.pop()  # Between two saves, the latest bound stands for those before it.
        self._history.append(point)

    async def save(
        self,
        state: SearchState,
        evaluations: EvaluationCache,
        progress: Progress,
        result: Result | None,
    ) -> None:
        """Save the state as it is now. Nothing is awaited until all of it has been read.

        If it raises `Busy`, the next save takes in the changes of this one.
        """
        search = stored_fields(state) | {"options": self._method.options}
        own = {"revision": self._revision, "b_fingerprint": self.b_fingerprint}
        search |= {key: value for key, value in own.items() if value is not None}
        unsaved, evaluations.unsaved = evaluations.unsaved or [], []
        # A result gives the values, and only a search for the most value has those keys.
        shown = {k: v for k, v in asdict(progress).items() if k not in ("value", "upper_bound")}
        facts = {
            SEARCH_FACT: search,
            "progress": shown,
            "total_seconds": self._earlier_seconds + progress.seconds,
        }
        if self.turns_rigorous:
            facts["model"] = self._method.model
        if result is not None:
            facts["result"] = result.to_dict()
        if state.incumbent is not None:
            facts["incumbent"] = rows_of_tour(state.incumbent)
        changes = Changes(
            facts=json.loads(json.dumps(facts)),
            evaluations=pages_of(unsaved),
            opened={key: record_of(s) for key, s in state.open.items() if key not in self.saved},
            closed=[key for key in self.saved if key not in state.open],
            history=self._history,
            dropped=self._dropped,
            voids_history=self._voids_history,
        )
        now_open, self._history, self._dropped = set(state.open), [], []
        self._voids_history = False
        try:
            await self._database.save(changes)
        except Busy:
            self._history[:0] = [] if self._voids_history else changes.history
            self._dropped += changes.dropped
            self._voids_history |= changes.voids_history
            evaluations.keep_unsaved(unsaved)
            raise
        self.turns_rigorous, self.saved = False, now_open

    def write_result(self, result: Result) -> None:
        """Write the result's JSON file."""
        text = json.dumps(result.to_dict(), indent=2)
        store.write_bytes(self.folder / RESULT_FILE, f"{text}\n".encode())

    async def finish(self, result: Result) -> None:
        """Write the result, and shrink the database if the proof is complete."""
        self.write_result(result)
        if result.status == "optimal":
            await self._database.shrink()


@asynccontextmanager
async def open_checkpoint(
    folder: Path, problem: SequencingProblem, method: MethodChoice, resume: bool
) -> AsyncIterator[Checkpoint]:
    """Start the run in `folder`, or carry it on, and give its checkpoint for the block.

    A stored run is refused unless it has this problem's instance and this method's model.
    """
    instance, model = _instance_fact(problem), method.model
    with claimed(folder):
        if not store.holds_run(folder):
            _attach(folder, problem)
            facts: dict[str, Any] = {BORROWED_FACT: True} if borrows_definition(problem) else {}
            facts |= {ID_FACT: secrets.token_hex(8), WARNINGS_FACT: input_warnings(problem)}
            facts |= {"instance": instance, "model": model, KIND_FACT: kind_of(problem)}
            facts[SEARCH_FACT] = {"revision": REVISION}
            await store.create(folder, Changes(facts, opened={0: record_of(Subproblem())}))
        elif not resume:
            raise InputError(
                f"{folder} already holds a run. Carry it on with --resume, or use another folder."
            )
        async with store.opened(folder) as database:
            facts = await database.facts()
            turned = {"rigorous": facts["model"].get("rigorous")} if method.rigorous else {}
            for kind, given in (("instance", instance), ("model", model | turned)):
                if difference := _difference(facts[kind], json.loads(json.dumps(given)), kind):
                    raise InputError(
                        f"{folder} holds a run of {facts['instance']['name']} with {difference}. "
                        "Resume it as it was, or use another folder."
                    )
            if resume:
                _attach(folder, problem)  # A copy that was lost is whole again.
            yield Checkpoint(database, facts, method)


def _instance_fact(problem: SequencingProblem) -> dict[str, Any]:
    """Return the facts that identify a folder's problem, which a resumed run has to match."""
    definition = optional(problem).definition
    instance = {"name": problem.name, "size": problem.size, "definition": definition}
    if is_selection(problem) and not is_ours(problem):
        route = {key: str(value) for key, value in vars(problem.route).items()}
        if problem.route.max_stay == math.inf:
            del route["max_stay"]  # The first folders of such problems do not have it.
        route["required"] = str(sorted(problem.route.required))
        instance |= {"route": route, "time_step": str(optional(problem).time_step)}
    elif definition is None:
        instance["limits"] = repr(optional(problem).limits)
    return instance


def _attach(folder: Path, problem: SequencingProblem) -> None:
    """Write the problem's own files into the folder."""
    for name, data in optional(problem).arpsolve_attachments().items():
        store.write_bytes(folder / name, data)


def _difference(stored: Any, given: Any, name: str) -> str | None:
    """Describe the first difference between a stored and a given value, or return None.

    A problem's name is ignored if it has a definition, since that alone decides its costs.
    """
    if isinstance(stored, dict) and isinstance(given, dict):
        defined = stored.get("definition") is not None
        keys = [key for key in {**stored, **given} if not (defined and key == "name")]
        found = (_difference(stored.get(key), given.get(key), key) for key in keys)
        return next(filter(None, found), None)
    if stored == given:
        return None
    if isinstance(stored, list | dict) or isinstance(given, list | dict):
        return f"other {name}" if name.endswith("s") else f"another {name}"
    stored, given = ("unset" if value is None else value for value in (stored, given))
    return f"{name} {stored}, not {given}"
