"""Run folders, seen from outside: naming one, finding one, and reading how it stands."""

import re
import secrets
import time
from pathlib import Path
from typing import Any, NamedTuple

from arpsolve.folders import RUNS
from arpsolve.methods.registry import proof_of
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import MISSION, PLANS, with_kind
from arpsolve.model.standing import with_standing
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.statistics import nothing_counted
from arpsolve_cache import store
from arpsolve_cache.lock import is_running

KIND_FACT = "kind"
"""The key of the kind of the run's results. A folder of an earlier release does not have it."""
BORROWED_FACT = "borrowed_definition"
"""The key that marks a run begun with a subclass, whose costs its `definition` may not decide."""
ID_FACT = "id"
"""The key of a random id, which tells a run's parts from those that another left in its folder."""
WARNINGS_FACT = "warnings"
"""The key of the warnings about the input. A resumed run reads no file to find them again."""
RESULT_FILE = "result.json"
SEARCH_FACT = "notes"
"""The key of the search's fields, the method's options and the revision."""


def new_folder(name: str) -> Path:
    """Return a path for a new run, which not even one that starts in the same second will have."""
    stem = re.sub(r"[^\w.-]+", "-", name)[:60].lstrip(".-")
    return RUNS / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def newest_first() -> list[Path]:
    """List the run folders in ./arpsolve-runs, from the one that was saved last."""
    databases = RUNS.glob(f"*/{store.DATABASE}")
    return [path.parent for path in sorted(databases, key=lambda path: -path.stat().st_mtime)]


def latest_unfinished(name: str | None, plan: bool) -> Path | None:
    """Return the folder of the run to carry on, of this instance if one is named, or None.

    One that is running comes last.
    """
    for folder in sorted(newest_first(), key=is_running):
        report = status_of(folder)
        of_kind = (report["kind"] in PLANS) == plan
        if of_kind and report["queue"] and (name is None or Path(name).name == report["instance"]):
            return folder
    return None


def facts_of(folder: Path) -> dict[str, Any]:
    """Read all that a folder's database holds, apart from its queue and its transfers."""

    async def read() -> dict[str, Any]:
        async with store.opened(folder) as database:
            return await database.facts() | {"history": await database.history()}

    return run_to_end(read())


class StoredRun(NamedTuple):
    """What a folder holds of its run, as far as a resume needs it to set the run up again."""

    folder: Path
    kind: str
    name: str
    definition: Any
    """The problem's `definition`, or None if it had none."""
    settings: dict[str, Any]
    """The method's name and its settings."""
    result: dict[str, Any]
    """The latest result's JSON object, which is empty until there is one."""

    def check_kind(self, is_mission: bool) -> None:
        """Refuse to carry on a plan as another run, or another run as a plan."""
        if self.kind in PLANS and not is_mission:
            raise InputError(
                f"{self.folder} holds a plan. Carry it on with arpsolve plan --resume."
            )
        if self.kind not in PLANS and is_mission:
            raise InputError(
                f"{self.folder} holds no plan. Carry it on with arpsolve run --resume."
            )


def stored_run(folder: Path) -> StoredRun | None:
    """Read how the run in a folder was set up. Return None if no run has started there."""
    if not store.holds_run(folder):
        return None
    facts = facts_of(folder)
    name, definition = facts["instance"]["name"], facts["instance"]["definition"]
    settings = facts[SEARCH_FACT].get("options", {}) | facts["model"]
    return StoredRun(folder, _kind_in(facts), name, definition, settings, facts.get("result", {}))


def stored_instance(folder: Path) -> dict[str, Any]:
    """Return the `name` and the `definition` of a run that is not a plan."""
    if run := stored_run(folder):
        run.check_kind(is_mission=False)
    return dict(facts_of(folder)["instance"])


def _kind_in(facts: dict[str, Any]) -> str:
    """Return the kind of a folder's results. An earlier release's shows in what it has stored."""
    if kind := facts.get(KIND_FACT):
        return str(kind)
    definition = facts["instance"]["definition"]
    if isinstance(definition, dict) and definition.keys() == {"plan", "candidates"}:
        return MISSION
    return str(with_kind(facts.get("result", {}))["kind"])


def status_of(folder: Path) -> dict[str, Any]:
    """Return how a run stands: its latest result, its progress and its history."""
    running, facts = is_running(folder), facts_of(folder)
    running = running or is_running(folder)  # One may have started, and saved, in between.
    report: dict[str, Any] = {
        "kind": _kind_in(facts),
        "cost": None,
        "lower_bound": 0.0,
        "gap": None,
        "order": [],
        "legs": [],
        "queue": 1,
        "proof": proof_of(facts["model"]),
        # Until it has a result of this release, a folder knows no more.
        "settings": {"version": None} | facts[SEARCH_FACT].get("options", {}) | facts["model"],
        "statistics": nothing_counted() | {"queue": facts.get("progress", {}).get("queue", 1)},
    }
    report |= facts["model"] | facts.get("progress", {}) | facts.get("result", {})
    if report.get("status", "running") == "running" or running:
        report["status"] = "running" if running else "interrupted"
    return with_standing(report) | {
        "instance": facts["instance"]["name"],
        "dir": str(folder),
        "total_seconds": facts.get("total_seconds", 0.0),
        "history": [
            dict(zip(("seconds", "cost", "lower_bound"), point, strict=True))
            for point in facts["history"]
        ],
    }
