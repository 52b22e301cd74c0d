"""The public functions that look after run folders and the cache."""

import shutil
from pathlib import Path
from typing import Any

from arpsolve.api.arguments import PathLike
from arpsolve.folders import RUNS, cache_folder, computed_folder
from arpsolve.model.errors import ArpsolveError, InputError


def status(dir: PathLike | None = None) -> dict[str, Any]:
    """Say how a run stands, whether it is running or has stopped.

    Args:
        dir: The run's folder. The default is the latest in ./arpsolve-runs.

    Returns:
        What `arpsolve status --json` prints: the keys of the latest result, such as `status`,
        `cost` and `lower_bound` in the problem's units, with the run's `history` and its
        `total_seconds`.

    Raises:
        InputError: The folder holds no run.

    Example:
        >>> result = arpsolve.solve(arpsolve.load("belt_4_1"), dir="tour")
        >>> arpsolve.status("tour")["cost"] == result.cost
        True
    """
    from arpsolve.runtime.runs import newest_first, status_of

    folders = newest_first() if dir is None else [Path(dir)]
    if not folders:
        raise InputError(f"There is no run in ./{RUNS}. Name a run's folder.")
    return status_of(folders[0])


def run_folder(name: str | None = None, *, resume: bool = False, plan: bool = False) -> Path:
    """Choose a folder in ./arpsolve-runs for a run, as the command line does.

    Nothing is made until a run starts there.

    Args:
        name: The name of the instance. With `resume` and no name, any instance will do.
        resume: Whether to take the folder of its latest unfinished run, if there is one.
        plan: Whether to look among plans, and not among other runs.

    Returns:
        The folder's path, for the argument `dir` of `solve` or `plan`.

    Raises:
        InputError: There is no name, and no unfinished run.

    Example:
        >>> arpsolve.run_folder("belt_4_1").parent.name
        'arpsolve-runs'
    """
    from arpsolve.runtime.runs import latest_unfinished, new_folder

    if resume and (folder := latest_unfinished(name, plan)):
        return folder
    if name is None:
        kind = "plan" if plan else "run"
        raise InputError(f"There is no unfinished {kind} in ./{RUNS}. Name its folder with --dir.")
    return new_folder(name)


def cache(*, clear: bool = False) -> dict[str, Any]:
    """Measure the cache of tables and transfers that runs share, or empty it.

    Args:
        clear: Whether to delete them first. The benchmark's catalogue stays.

    Returns:
        A dictionary with the cache's `dir`, and the `bytes` of its tables and transfers.

    Raises:
        ArpsolveError: The cache cannot be deleted.

    Example:
        >>> sorted(arpsolve.cache())
        ['bytes', 'dir']
    """
    from arpsolve_cache.disk import bytes_used

    if clear and computed_folder().exists():
        try:
            shutil.rmtree(computed_folder())
        except OSError as error:
            raise ArpsolveError(f"{computed_folder()} cannot be cleared: {error}.") from error
    return {"dir": str(cache_folder()), "bytes": bytes_used(computed_folder())}
