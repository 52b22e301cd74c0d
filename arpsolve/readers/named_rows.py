"""Finds the rows that flags name, and says what is wrong if a name matches none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing

from arpsolve.astro.planets import PLANETS, planet_named
from arpsolve.model.errors import InputError
from arpsolve.readers.file_dates import FileDates
from arpsolve.readers.readings import Reading, read_row
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record, RowBlock, chunks, rows_of
from arpsolve.readers.selection import NameSearch, near_misses
from arpsolve.readers.sources import RecordSource
from arpsolve.readers.text import tidy

_MOST_MISSES = 3
"""Suggestions are sought for at most this many of the names that match no row."""


def body_name(text: str | None, flag: str) -> str | None:
    """Return the tidied value of a flag that names a planet or a row. Refuse a blank one."""
    if text is not None and not (text := tidy(text)):
        raise InputError(f"{flag} is blank. Name a planet, or a body in the file.")
    return text


def scanned(
    records: Iterable[Record], search: NameSearch, dates: FileDates
) -> Iterator[list[RowBlock]]:
    """Yield a file's rows in chunks, while `search` looks for its names and `dates` notes epochs.

    A file with no rows is refused.
    """
    blocks = None
    for blocks in chunks(records):
        for block in blocks:
            dates.note(block)
            search.offer(block)
        yield blocks
    if blocks is None:
        raise FileError("the file has no rows of elements.")


def require_found(
    search: NameSearch,
    targets: Mapping[str, Sequence[str]],
    ends: Mapping[str, str | None],
    source: RecordSource,
) -> None:
    """Refuse the names that match no row, and suggest similar ones.

    `targets` gives the names of targets by flag. `ends` gives the origin and the destination by
    flag, and either may be a planet. `source` is read again for the suggestions.
    """
    flags = {text: flag for flag, text in ends.items() if text and not planet_named(text)}
    flags |= {text: flag for flag, texts in targets.items() for text in texts}
    if not (missing := [text for text in search.missing() if text in flags]):
        return
    with closing(source(Remarks())) as records:
        suggestions = near_misses(missing[:_MOST_MISSES], rows_of(records))
    sentences = []
    for text in missing:
        sentences.append(f"{flags[text]} {text!r} matches no row.")
        if mistake := search.case_mistake(text):
            sentences.append(mistake)
        elif names := suggestions.get(text):
            sentences.append(f"Did you mean {' or '.join(map(repr, names))}?")
        if flags[text] in ends:
            sentences.append(f"Nor is it a planet: {', '.join(PLANETS)}.")
        elif planet_named(text):
            sentences.append("A planet can only be a target if the file has a row for it.")
    if not any(suggestions.values()):
        with closing(source(Remarks())) as records:
            sentences.append(f"The first row is named {tidy(next(rows_of(records)).name)!r}.")
    raise FileError(" ".join(sentences))


def read_end(
    search: NameSearch,
    text: str | None,
    flag: str | None,
    epoch_mjd: float | None,
    warnings: list[str],
) -> Reading | None:
    """Read the row at which a mission starts or ends. Return None if `text` names no row.

    Without a `flag`, the text is the default origin, and a bad row gives way to the planet with a
    warning.
    """
    if text is None or not search.matches(text):
        return None
    try:
        row = search.row(text, flag or "--origin")
        return read_row(row, epoch_mjd, warnings, "Mend the row.")
    except FileError as error:
        if flag:
            raise
        warnings.append(f"the origin is the planet {text}, as no row can serve: {error}")
        return None
