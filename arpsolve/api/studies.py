"""The public function that reads a study, and how the other functions take one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arpsolve.api.arguments import PathLike
from arpsolve.model.errors import InputError
from arpsolve.rules.mission import RULES

RUN_KEYS = "time_limit", "gap", "workers", "memory", "dir", "resume", "client"
_TRADE_KEYS = "against", "points"
_SWITCHES = "resume", "json"


def read_study(path: PathLike) -> dict[str, Any]:
    """Read a study: a TOML file that holds any flags of `arpsolve plan` or `arpsolve trade`.

    `plan`, `load_mission` and `trade` take such a file in place of their targets, and a keyword
    that they are given then overrides it. So call this only to look at a study, or to change it.

    Args:
        path: The file. Its key `file` names the targets, and each other key is a flag.

    Returns:
        Its values by their keywords, with the file under `targets`. A path is taken from the
        study's own folder. The values are not checked until they are used.

    Raises:
        InputError: The file cannot be read, or one of its keys is no flag.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("study.toml").write_text("visit = 1\\nmax-c3 = 12")
        >>> arpsolve.read_study("study.toml")
        {'visit': 1, 'max_c3': 12}
    """
    from arpsolve.readers.study import keywords_in

    known = ["targets", *(rule.name for rule in RULES), *RUN_KEYS, *_TRADE_KEYS, "json"]
    keywords = keywords_in(Path(path), known)
    for key in _SWITCHES:
        if not isinstance(keywords.get(key, False), bool):
            raise InputError(f"{path}: {key} has to be true or false, not {keywords[key]!r:.60}.")
    return keywords


def under_study(targets: object, given: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the targets and the keywords of a call, with those of a study where none is given.

    Of a study's keys that are no rules, only those that are among the `given` keywords are taken.
    """
    if not (
        isinstance(targets, str | os.PathLike) and os.fspath(targets).lower().endswith(".toml")
    ):
        return targets, dict(given)
    study, wanted = read_study(targets), {*given, *(rule.name for rule in RULES)}
    own = {
        key: value
        for key, value in given.items()
        if value is not None and (key, value) != ("resume", False)
    }
    return study.get("targets"), dict(given) | {
        key: study[key] for key in wanted & study.keys()
    } | own
