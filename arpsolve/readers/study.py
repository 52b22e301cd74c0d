"""Reads a study: a TOML file that holds the flags of a plan."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from arpsolve.model.errors import InputError
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import lines_in, open_text

_MOST_LINES = 20_000
_PATHS = "targets", "launcher", "dir"
_SYNONYMS = {"file": "targets", "cluster": "client"}
"""The keys that are named as on the command line, with their keywords."""
_QUOTES = "Put each name, and each number with a unit, in straight quotes. Write paths with /."


def keywords_in(path: Path, known: Collection[str]) -> dict[str, Any]:
    """Return a study's values by their keywords, with each path taken from the study's folder."""
    keywords: dict[str, Any] = {}
    for key, value in _table_in(path).items():
        name = key.lower().lstrip("-").replace("-", "_")
        if (name := _SYNONYMS.get(name, name)) not in known:
            raise InputError(f"{path}: {_unknown(key, name, known)}")
        if name in keywords:
            raise InputError(f"{path}: {key!r} says what another key has said. Keep one.")
        for inner in value if name in ("stays", "windows") and isinstance(value, dict) else ():
            if inner.replace("-", "_") in known:
                raise InputError(
                    f"{path}: {inner!r} stands under [{key}], where it is taken for a target. Move "
                    "it above the first table."
                )
        if name in _PATHS and isinstance(value, str):
            if not value.isprintable():
                raise InputError(
                    f"{path}: {key} has a \\ in double quotes. Write / instead, or use single "
                    "quotes."
                )
            value = path.parent / Path(value).expanduser()
        elif name in ("targets", "dir"):
            raise InputError(f"{path}: {key} has to be a path in quotes, not {value!r:.60}.")
        keywords[name] = value
    return keywords


def _table_in(path: Path) -> dict[str, Any]:
    """Return the keys and the values of a TOML file."""
    try:
        with open_text(path, lambda _: None) as file:
            lines = [line for line, _ in zip(lines_in(file), range(_MOST_LINES + 1), strict=False)]
        if len(lines) > _MOST_LINES:
            raise FileError(f"a study can have {_MOST_LINES:,} lines at most.")
        return tomllib.loads("".join(lines).removeprefix("\ufeff").rstrip("\x1a"))
    except FileError as error:
        raise InputError(f"{path}: {error}") from None
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        place = re.search(r"at line (\d+)", str(error))
        shown = f" That line is {lines[int(place[1]) - 1].strip()!r:.100}." if place else ""
        raise InputError(f"{path} is not TOML: {error}.{shown} {_QUOTES}") from None


def _unknown(key: str, name: str, known: Collection[str]) -> str:
    """Say that a key is none of a study's, and which may have been meant."""
    names = [*_SYNONYMS, *(other for other in known if other not in _SYNONYMS.values())]
    close = [other.replace("_", "-") for other in difflib.get_close_matches(name, names, 2)]
    hint = f"Did you mean {' or '.join(close)}?" if close else "arpsolve plan --help lists them."
    return f"{key!r} is no flag of a plan. {hint}"
