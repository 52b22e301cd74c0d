"""Chooses what goes in each file by its extension, and writes it whole or not at all."""

import secrets
from contextlib import suppress
from pathlib import Path

from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.model.errors import InputError
from arpsolve.report.kinds.table import report_of
from arpsolve.report.kinds.tour import TourReport, Writers

# No file of a run has one of these extensions, so none can be overwritten.
_SUFFIXES = (".html", ".svg", ".png", ".csv", ".oem", ".bsp", ".sol")


def default_files(document: TourDocument, source: Path) -> list[Path]:
    """Return the usual files of a result's kind: in its folder, or beside its JSON file."""
    names = report_of(document).default_names
    if source.is_dir():
        return [source / name for name in names]
    return [source.with_name(f"{source.stem}-{name}") for name in names]


def write_files(document: TourDocument, paths: list[Path], source: Path | None) -> None:
    """Write each file of a report. `source` is the result's own folder or file, if it has one.

    Nothing is written until the content of every file has been made.
    """
    report, suffixes = report_of(document), [path.suffix.lower() for path in paths]
    for path in paths:
        _require_known_type(report, path)
        _require_place(path, source)
    report.require_writable(suffixes)
    contents = [report.writer_for(path)() for path in paths]
    for path, content in zip(paths, contents, strict=True):
        _write(path, content)


def write_each(paths: list[Path], writers: Writers) -> list[Path]:
    """Write each file with the writer for its extension, and return the paths."""
    for path in paths:
        if path.suffix.lower() not in writers:
            raise InputError(f"{path} has to end in one of {', '.join(writers)}.")
        _require_place(path, None)
    for path in paths:
        _write(path, writers[path.suffix.lower()]())
    return paths


def _require_known_type(report: TourReport, path: Path) -> None:
    """Raise an `InputError` unless the report has a file with this extension."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{path} has to end in .html for the page, .svg or .png for the trajectory, .csv for "
            "the legs, .oem or .bsp for the ephemeris, or .sol for the tour of a Keplerian TSP."
        )
    if path.suffix.lower() not in report.writers():
        raise InputError(report.why_no_file(path))


def _require_place(path: Path, source: Path | None) -> None:
    """Raise an `InputError` if a file's folder is missing, or the file is the result itself."""
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
        if source and source.is_file() and path.exists() and path.samefile(source):
            raise InputError(f"{path} is the result itself. Choose another name.")
    except OSError as error:
        raise _unwritable(path, error) from None


def _write(path: Path, content: bytes) -> None:
    """Replace a file whole, or raise an `InputError` and leave it as it was."""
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
    """Return the error to raise for an output file that cannot be written."""
    return InputError(f"{path} cannot be written: {error.strerror}. Choose a place with --output.")
