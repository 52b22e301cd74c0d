"""The public functions that take a result further. Like the rest, they import when called."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arpsolve.api import PathLike, status
from arpsolve.checker.document import Document, read_json, well_formed
from arpsolve.errors import InputError
from arpsolve.result import Tour

Source = Tour | Mapping[str, Any] | PathLike


def verify(result: Source) -> list[dict[str, Any]]:
    """Recompute a result without the solver, and return the mismatches: none if it holds.

    `result` is a result or a tour, its dict, its JSON file or a run's folder. Each mismatch has a
    `leg` (from 1, or None for the whole tour), a `quantity` and a `message`.
    """
    from arpsolve.checker.checks import mismatches_in

    place = _place_of(result)
    if place and os.path.isfile(place / "result.json"):  # noqa: PTH113 - Path can raise.
        result = place / "result.json"
    document = _document_of(result)
    if "mission" not in document:
        raise InputError(
            f"{place or 'The result'} has no mission, so there are no orbits to fly. Only a tour "
            "of bodies in space can be verified."
        )
    return mismatches_in(document)


def write_report(result: Source, *files: PathLike) -> list[Path]:
    """Write a page (.html), the trajectory (.svg, .png) or the legs (.csv), and return the paths.

    `result` is as for `verify`. With no `files`, one of each kind goes in the run's folder, or
    beside the JSON file.
    """
    from arpsolve.report.files import default_files, write_files

    place, document = _place_of(result), _document_of(result)
    if isinstance(result, Tour) and (folder := getattr(result, "dir", None)):
        place = Path(folder)
        document = _with_history(document, place)
    if files:
        paths = [Path(file) for file in files]
    elif place:
        paths = default_files(document, place)
    else:
        raise InputError("This result has no folder. Name a file: write_report(result, 'a.html').")
    write_files(document, paths, place)
    return paths


def _with_history(document: Document, folder: Path) -> Document:
    """Add the bounds over time, unless the folder has since gone or its run has gone further."""
    try:
        stored = status(folder)
    except InputError:
        return document
    same = all(stored[key] == document[key] for key in ("cost", "lower_bound"))
    return {**document, "history": stored["history"]} if same else document


def _place_of(result: Source) -> Path | None:
    return Path(result) if isinstance(result, str | os.PathLike) else None


def _document_of(result: Source) -> Document:
    if (place := _place_of(result)) is None:
        return well_formed(result.to_dict() if isinstance(result, Tour) else result, "The object")
    is_folder = os.path.isdir(place)  # noqa: PTH112 - Path raises on a name that is too long.
    return well_formed(status(place) if is_folder else read_json(place), str(place))
