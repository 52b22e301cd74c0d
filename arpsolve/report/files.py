"""Chooses what goes in each file by its extension, and writes it whole or not at all."""

import math
import secrets
from contextlib import suppress
from pathlib import Path

from arpsolve.checker.document import (
    Document,
    alternatives_of,
    bodies_of,
    can_be_flown,
    has_revolutions,
    is_keplerian,
    is_plan,
    schedule_of,
)
from arpsolve.checker.keplerian import point_faults
from arpsolve.checker.motion import AU, DAY, MOST_REVOLUTIONS, mu_of
from arpsolve.model.errors import InputError
from arpsolve.model.validation import require_compiler
from arpsolve.report.backend import import_matplotlib
from arpsolve.report.text import legs_csv, solution_text

_IN_SPACE = (".svg", ".png", ".oem")
_CALENDAR = (-678_574, 2_900_000)
"""The MJDs from the year 1 to nearly 9800, which leaves room for a plot to reach beyond them."""


def default_files(document: Document, source: Path) -> list[Path]:
    names = ["report.html", *["trajectory.svg"] * ("mission" in document), "legs.csv"]
    names += ["trajectory.oem"] * is_plan(document) + ["tour.sol"] * is_keplerian(document)
    if source.is_dir():
        return [source / name for name in names]
    return [source.with_name(f"{source.stem}-{name}") for name in names]


def write_files(document: Document, paths: list[Path], source: Path | None) -> None:
    for number, leg in enumerate(document["legs"], 1):
        if "mission" in document and not can_be_flown(document, leg):
            raise InputError(f"Leg {number} cannot be flown. `arpsolve verify` says why.")
    for path in paths:
        _check(document, path, source)
    if is_keplerian(document):
        _check_points(document)
    if has_revolutions(document) or any(path.suffix.lower() == ".oem" for path in paths):
        for mission in (document, *alternatives_of(document)):
            _check_dates(mission)
    contents = [_content(document, path.suffix.lower()) for path in paths]
    for path, content in zip(paths, contents, strict=True):
        _write(path, content)


def _check_points(document: Document) -> None:
    for leg, times in zip(document["legs"], schedule_of(document), strict=True):
        if any(point_faults(document, leg, *times)) or leg["arrive_point"] <= leg["depart_point"]:
            raise InputError("A leg is not on the points of its grid. `arpsolve verify` says why.")


def _check_dates(document: Document) -> None:
    """These are drawn on a calendar, and each revolution takes time to draw."""
    zero, schedule = document["mission"]["start_mjd"], schedule_of(document)
    if not all(_CALENDAR[0] <= zero + time <= _CALENDAR[1] for leg in schedule for time in leg):
        raise InputError("A leg lies beyond the calendar. `arpsolve verify` checks the dates.")
    bodies = bodies_of(document)
    for number, leg in enumerate(document["legs"], 1):
        if can_be_flown(document, leg):
            a = AU * min(bodies[leg[end]]["a"] for end in ("origin", "target"))
            period = math.tau * math.sqrt(a**3 / mu_of(document)) / DAY
            if (
                max(leg["flight"], document["mission"]["limits"]["min_flight"])
                > MOST_REVOLUTIONS * period
            ):
                raise InputError(
                    f"Leg {number} takes over {MOST_REVOLUTIONS:,} revolutions of its bodies, "
                    "which is too many to draw. `arpsolve verify` checks its flight."
                )


def _check(document: Document, path: Path, source: Path | None) -> None:
    # No file of a run has one of these extensions, so none can be overwritten.
    if path.suffix.lower() not in (".html", ".csv", ".sol", *_IN_SPACE):
        raise InputError(
            f"{path} has to end in .html for the page, .svg or .png for the trajectory, .csv for "
            "the legs, .oem for the ephemeris, or .sol for the tour of a Keplerian TSP."
        )
    if path.suffix.lower() == ".sol" and not is_keplerian(document):
        raise InputError(f"There is no tour for {path}: only a Keplerian TSP has a .sol file.")
    if path.suffix.lower() == ".oem" and is_keplerian(document):
        raise InputError(
            f"There is no ephemeris for {path}: a .ktsp file names no central body and no frame."
        )
    if path.suffix.lower() in _IN_SPACE and "mission" not in document:
        raise InputError(f"There is no trajectory for {path}: the problem is not one in space.")
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
        if source and source.is_file() and path.exists() and path.samefile(source):
            raise InputError(f"{path} is the result itself. Choose another name.")
    except OSError as error:
        raise _unwritable(path, error) from None


def _content(document: Document, suffix: str) -> bytes:
    if suffix == ".csv":
        return legs_csv(document).encode()
    if suffix == ".sol":
        return solution_text(document).encode()
    if suffix == ".oem":
        from arpsolve.report.ephemeris import ephemeris_message

        return ephemeris_message(document).encode("ascii")

    if suffix == ".html" and "mission" in document:
        require_compiler()  # For its porkchop plots.
    import_matplotlib()

    from arpsolve.report.page import page
    from arpsolve.report.trajectory import trajectory

    return page(document).encode() if suffix == ".html" else trajectory(document, suffix[1:])


def _write(path: Path, content: bytes) -> None:
    # Renaming replaces a link instead of writing through it, and a reader never sees half a file.
    draft = path.with_name(f".arpsolve-{secrets.token_hex(4)}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror}. Choose a place with --output.")
