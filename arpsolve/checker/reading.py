"""Reads a result, and makes sure of its shape. Whether its numbers agree is not asked here."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arpsolve.checker.kinds.table import DOCUMENTS
from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.model.errors import InputError

_HINT = "Give a run's folder, or what `run`, `plan` or `evaluate` prints with `--json`."
_LARGEST_FILE = 50_000_000


def read_json(path: Path) -> Any:
    """Return the JSON value in a file, or raise an `InputError` that says why there is none."""
    if path.suffix.lower() == ".sol":
        raise InputError(
            f"{path} is a tour, not a result. Make one with: arpsolve evaluate FILE.ktsp --points "
            f"P --order {path.name} --json"
        )
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {_HINT}") from None
    try:
        if len(data) <= _LARGEST_FILE:
            # From bytes, json tells UTF-8, UTF-16 and UTF-32 apart, with or without a mark.
            return json.loads(data)
        fault = "it is far too large"
    except json.JSONDecodeError as error:
        fault = f"it is not JSON at line {error.lineno}" if data.strip() else "it is empty"
    except UnicodeDecodeError:
        fault = "it is not text in UTF-8 or UTF-16"
    except (ValueError, RecursionError):
        fault = "its JSON is too deep, or has a number that is too long"
    raise InputError(f"{path} is not a result: {fault}. {_HINT}")


def well_formed(data: Any, label: str) -> TourDocument:
    """Return a result as a document of the `kind` that it states.

    Raises an `InputError` that begins with `label` if the result has no legs, or lacks a key of
    its kind, or has one of the wrong type.
    """
    if not isinstance(data, Mapping):
        raise InputError(f"{label} is not a result: it has to be an object. {_HINT}")
    document = DOCUMENTS[data["kind"]](data)
    if data.get("legs") == [] and "status" in data:
        raise InputError(f"{label} {document.why_no_legs()}")
    if fault := next(document.shape_faults(), None):
        raise InputError(f"{label} is not a result: {fault}. {_HINT}")
    return document
