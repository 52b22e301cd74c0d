"""Chooses what goes in each file by its extension, and writes it whole or not at all."""

import secrets
from contextlib import suppress
from pathlib import Path

from arpsolve.checker.document import (
    Document,
    alternatives_of,
    bodies_of,
    can_be_flown,
    is_plan,
    schedule_of,
)
from arpsolve.checker.motion import MOST_REVOLUTIONS
from arpsolve.model.errors import InputError
from arpsolve.model.validation import require_compiler
from arpsolve.report.backend import import_matplotlib
from arpsolve.report.text import legs_csv

_IN_SPACE = (".svg", ".png", ".oem")
_CALENDAR = (-678_574, 2_900_000)
"""The MJDs from the year 1 to nearly 9800, which leaves room for a plot to reach beyond them."""


def default_files(document: Document, source: Path) -> list[Path]:
    names = ["report.html", *["trajectory.svg"] * ("mission" in document), "legs.csv"]
    names += ["trajectory.oem"] * is_plan(document)
    if source.is_dir():
        return [source / name for name in names]
    return [source.with_name(f"{source.stem}-{name}") for name in names]


def write_files(document: Document, paths: list[Path], source: Path | None) -> None:
    for number, leg in enumerate(document["legs"], 1):
        if "mission" in document and not can_be_flown(document, leg):
            raise InputError(f"Leg {number} cannot be flown. `arpsolve verify` says why.")
    for path in paths:
        _check(document, path, source)
    if is_plan(document) or any(path.suffix.lower() == ".oem" for path in paths):
        for mission in (document, *alternatives_of(document)):
            _check_dates(mission)
    contents = [_content(document, path.suffix.lower()) for path in paths]
    for path, content in zip(paths, contents, strict=True):
        _write(path, content)


def _check_dates(document: Document) -> None:
    """These are drawn on a calendar, and each revolution takes time to draw."""
    zero, schedule = document["mission"]["start_mjd"], schedule_of(document)
    if not all(_CALENDAR[0] <= zero + time <= _CALENDAR[1] for leg in schedule for time in leg):
        raise InputError("A leg lies beyond the calendar. `arpsolve verify` checks the dates.")
    bodies = bodies_of(document)
    for number, leg in enumerate(document["legs"], 1):
        if can_be_flown(document, leg):
            year = 365.25 * min(bodies[leg[end]]["a"] for end in ("origin", "target")) ** 1.5
            if (
                max(leg["flight"], document["mission"]["limits"]["min_flight"])
                > MOST_REVOLUTIONS * year
            ):
                raise InputError(
                    f"Leg {number} takes over {MOST_REVOLUTIONS:,} revolutions of its bodies, "
                    "which is too many to draw. `arpsolve verify` checks its flight."
                )


def _check(document: Document, path: Path, source: Path | None) -> None:
    # No file of a run has one of these extensions, so none can be overwritten.
    if path.suffix.lower() not in (".html", ".csv", *_IN_SPACE):
        raise InputError(
            f"{path} has to end in .html for the page, .svg or .png for the trajectory, .csv for "
            "the legs, or .oem for the ephemeris."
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
