"""Finds the result that `verify` or `write_report` is given, as the object that `--json` prints."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.checker.reading import read_json, well_formed
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import with_kind
from arpsolve.model.result import Result, Tour
from arpsolve.model.standing import with_standing
from arpsolve.runtime.runs import RESULT_FILE, status_of

Source = Tour | Mapping[str, Any] | str | os.PathLike[str]


def to_verify(source: Source) -> SpaceDocument:
    """Return the result to verify, or raise an `InputError` if it is not a tour in space.

    For a folder, that is its result file if it has one, since that is what others will read.
    """
    place = _place_of(source)
    if place and os.path.isfile(place / RESULT_FILE):  # noqa: PTH113 - Path can raise.
        source = place / RESULT_FILE
    if not isinstance(document := _document_of(source), SpaceDocument):
        raise InputError(
            f"{place or 'The result'} has no mission, so there are no orbits to fly. Only a tour "
            "of bodies in space can be verified."
        )
    return document


def to_report(source: Source) -> tuple[TourDocument, Path | None]:
    """Return the result to report, and the folder or the file that it comes from, if any."""
    document = _with_summary(_document_of(source))
    if isinstance(source, Result) and source.dir:
        return _with_history(document, Path(source.dir)), Path(source.dir)
    return document, _place_of(source)


def _with_summary(document: TourDocument) -> TourDocument:
    """Return the result with the keys that say how far it is proved, which old results lack."""
    try:
        for listed in document.listed():
            if not isinstance(said := listed.get("warnings", []), list):
                raise TypeError(said)
        return type(document)(with_standing(document))
    except (TypeError, ValueError, LookupError, AttributeError):
        raise InputError(
            "The result's warnings, settings or complete_below are not as arpsolve writes them. "
            "Give a run's folder, or what a command prints with `--json`."
        ) from None


def _with_history(document: TourDocument, folder: Path) -> TourDocument:
    """Add the bounds over time, unless the folder has since gone or its run has gone further."""
    try:
        stored = status_of(folder)
    except InputError:
        return document
    same = all(stored[key] == document[key] for key in ("cost", "lower_bound"))
    return type(document)({**document, "history": stored["history"]}) if same else document


def _place_of(source: Source) -> Path | None:
    """Return the folder or the file that a source names, or None if it is an object."""
    return Path(source) if isinstance(source, str | os.PathLike) else None


def _document_of(source: Source) -> TourDocument:
    """Read a source, give it a `kind` if it states none, and check its shape."""
    if (place := _place_of(source)) is None:
        data = source.to_dict() if isinstance(source, Tour) else source
    elif os.path.isdir(place):  # noqa: PTH112 - Path raises on a name that is too long.
        data = status_of(place)
    else:
        data = read_json(place)
    stated = with_kind(data) if isinstance(data, Mapping) else data
    return well_formed(stated, str(place or "The object"))
