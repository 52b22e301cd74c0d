"""Finds out what an instance's name stands for, and hands it to the loader of that problem."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arpsolve.model.errors import InputError
from arpsolve.problems.arp.built_in import BUILT_IN, built_in
from arpsolve.readers.benchmark import read_ahead

if TYPE_CHECKING:
    from arpsolve.problems.arp.problem import ArpProblem
    from arpsolve.problems.ktsp.problem import KtspProblem

Stored = Mapping[str, Any] | None
"""What a run's folder says of its instance."""


def load_instance(
    instance: Any, points: object, given: Mapping[str, Any], stored_in: Callable[[Path], Stored]
) -> "ArpProblem | KtspProblem":
    """Return the problem that an instance names. `given` has the other keywords of `load`."""
    name = os.fspath(instance) if isinstance(instance, str | os.PathLike) else None
    is_built_in = isinstance(instance, str) and BUILT_IN.fullmatch(instance) is not None
    # Unlike Path, os.path does not raise on a name that is too long to be a file's.
    exists = name is not None and not is_built_in and os.path.exists(name)  # noqa: PTH110
    stored = stored_in(Path(name)) if name and exists and Path(name).is_dir() else None
    if stored:
        is_ktsp = "ktsp" in (stored["definition"] or {})
    else:
        named = (name or "").lower().removesuffix(".gz").endswith((".ktsp", ".ektsp"))
        is_ktsp = named or (points is not None and exists)
    if name and is_ktsp:
        from arpsolve.problems.ktsp.loading import load_file, load_stored

        if stored:
            return load_stored(stored["name"], stored["definition"], points, given)
        return load_file(Path(name), points, given)
    if points is not None:
        raise InputError(f"--points is for a .ktsp file, and {name or 'a table'} is not one.")
    if is_built_in and instance.startswith("arp_"):
        read_ahead(given["catalog"])
    return _arp_problem(instance if name is None else name, exists, stored, dict(given))


def _arp_problem(source: Any, exists: bool, stored: Stored, given: dict[str, Any]) -> "ArpProblem":
    """Return the ARP of a table, or of the name of an instance, a file or a folder."""
    from arpsolve.problems.arp.instance import ArpInstance
    from arpsolve.problems.arp.loading import InstanceSettings, engine_called
    from arpsolve.readers.sources import TABLE

    engine, catalog = given.pop("engine"), given.pop("catalog")
    settings, kind = InstanceSettings(**given), engine_called(engine)
    if not isinstance(source, str):
        problem = kind(TABLE, settings.read(source))
    elif not exists:
        problem = kind(source, settings.adjust(built_in(source, catalog), source, built_in=True))
    elif stored is None:
        problem = kind(Path(source).name, settings.read(Path(source)))
    elif "mission" in (definition := stored["definition"] or {}):
        was_built_in = BUILT_IN.fullmatch(stored["name"]) is not None
        mission = settings.adjust(
            ArpInstance.from_dict(definition["mission"]), source, was_built_in
        )
        problem = engine_called(engine or definition["engine"])(stored["name"], mission)
    else:
        raise InputError(
            f"{source} holds a run of {stored['name']}, a problem defined in Python. Resume it "
            "there, with solve(problem, dir=..., resume=True)."
        )
    problem.arpsolve_warnings = settings.warned
    return problem
