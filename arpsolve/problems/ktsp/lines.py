"""Reads what .ktsp and .sol files share: lines of words, and comments that start with c."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arpsolve.model.errors import InputError
from arpsolve.readers.formats.unread import refuse_binary
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import lines_in, numbered, open_text, tidy

Lines = Iterator[tuple[int, list[str]]]
"""Each line's number, and its words."""

_SHOWN = 60


@contextmanager
def lines_of(path: Path) -> Iterator[Lines]:
    """Open a file, and give the number and the words of each line that is not blank.

    A `FileError` inside the block becomes an `InputError` that names the file and the line.
    """
    try:
        with open_text(path, refuse_binary) as text:
            lines = numbered(lines_in(text))
            yield ((number, words) for number, line in lines if (words := _words(line)))
    except FileError as error:
        place = "" if error.line is None else f", line {error.line}"
        raise InputError(f"{path}{place}: {error}") from error


def is_comment(words: list[str]) -> bool:
    return words[0][0] in "cC#"


def quoted(words: list[str]) -> str:
    """Return a line's words in quotes for a message, cut short if they are long."""
    text = " ".join(words)
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "…")


def _words(line: str) -> list[str]:
    """Split a line into words.

    A comma parts two words only before a space, or where nothing else does. Otherwise it is a
    decimal comma.
    """
    words = tidy(re.sub(r'[;"]|,(?=\s)', " ", line)).split()
    return [word for word in words[0].split(",") if word] if len(words) == 1 else words
