"""The public functions that take a result further."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arpsolve.api.arguments import PathLike
from arpsolve.model.errors import InputError
from arpsolve.model.result import Tour
from arpsolve.model.showing import RENDERERS


def verify(result: Tour | Mapping[str, Any] | PathLike) -> list[dict[str, Any]]:
    """Fly a result's arcs again without the solver, and check its dates, its rules and its costs.

    It does not check the lower bound, which would take another search.

    Args:
        result: A `Result` or a `Tour` of bodies in space, its dictionary, its JSON file, or its
            run's folder.

    Returns:
        The mismatches, and so an empty list if the result holds. Each has a `leg`, counted from 1
        or None for the whole tour, a `quantity` and a `message`. Those of a mission also have the
        rank of their `alternative`.

    Raises:
        InputError: It is not a result, it has no tour, or its problem is not one in space.

    Example:
        >>> tour = arpsolve.evaluate(arpsolve.load("belt_3_1"), [2, 0, 1])
        >>> arpsolve.verify(tour)
        []
        >>> [found["quantity"] for found in arpsolve.verify(tour.to_dict() | {"cost": 1.0})]
        ['cost']
    """
    from arpsolve.checker.checks import mismatches_in
    from arpsolve.runtime.documents import to_verify

    return mismatches_in(to_verify(result))


def write_report(result: Tour | Mapping[str, Any] | PathLike, *files: PathLike) -> list[Path]:
    """Write a result as a page, a picture, a table or an ephemeris.

    Args:
        result: A `Result` or a `Tour`, its dictionary, its JSON file, or its run's folder.
        *files: The files to write. The extension chooses what goes in each: .html for the page,
            .svg or .png for the trajectory, .csv for the legs, .oem for a CCSDS ephemeris in km and
            km/s, .bsp for SPICE, and .sol for the tour of a Keplerian TSP. A name that ends in
            missions.csv gets a row for each mission of a plan. With none, the usual ones go in the
            run's folder, or beside the JSON file.

    Returns:
        The paths of the files.

    Raises:
        InputError: It is not a result, it has nothing for such a file, or one cannot be written.

    Example:
        >>> tour = arpsolve.evaluate(arpsolve.load("belt_3_1"), [2, 0, 1])
        >>> [path.name for path in arpsolve.write_report(tour, "legs.csv")]
        ['legs.csv']
    """
    from arpsolve.report.files import default_files, write_files
    from arpsolve.runtime.documents import to_report

    document, place = to_report(result)
    if files:
        paths = [Path(file) for file in files]
    elif place:
        paths = default_files(document, place)
    else:
        raise InputError("This result has no folder. Name a file: write_report(result, 'a.html').")
    write_files(document, paths, place)
    return paths


def _as_html(result: Mapping[str, Any]) -> str:
    """Return what a notebook shows for a result's JSON object."""
    from arpsolve.report.notebook import result_html

    return result_html(result)


RENDERERS["html"] = _as_html
