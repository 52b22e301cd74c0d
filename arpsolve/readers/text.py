"""Opens a file as text, and reads its lines, words and numbers."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path

from arpsolve.readers.decoding import TextFile
from arpsolve.readers.rows import FileError

LONGEST_LINE = 1_000_000
"""The most characters in a line. A small compressed file can hold one that fills the memory."""

_DECIMAL = re.compile(r"[.,]\d")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"\d{1,3}((,\d{3})+\.|(\.\d{3})+,|([ '’]\d{3})+[.,]?)(\d*)")
_TYPOGRAPHY = str.maketrans("−．，", "-.,")


@contextmanager
def open_text(path: Path, check_start: Callable[[bytes], None]) -> Iterator[TextFile]:
    """Open a text file, which may be compressed with gzip.

    `check_start` is given the first unpacked bytes, so that it can refuse a binary format by name.
    A failure to read, also within the block, is raised as a `FileError`.
    """
    try:
        if path.is_dir():
            raise FileError("this is a folder. Name a file of orbital elements in it.")
        if path.exists() and not path.is_file():
            raise FileError("this is a pipe or a device. Save the elements to a file first.")
        with ExitStack() as stack:
            stream: io.BufferedReader | gzip.GzipFile = stack.enter_context(path.open("rb"))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            check_start(stream.read(1024))
            file = TextFile(stream)
            if re.search(r"[\x00-\x08]", file.start(1024)):
                raise FileError(
                    "this is not a text file. Unpack an archive, or save a spreadsheet as CSV."
                )
            yield file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise FileError("the gzip file is damaged or cut short. Download it again.") from error
    except UnicodeError as error:
        raise FileError("the text is damaged or cut short. Save it again as UTF-8.") from error
    except OSError as error:
        raise FileError(f"cannot read the file: {error.strerror or error}.") from error


def lines_in(file: TextFile, at_end: Callable[[str], None] | None = None) -> Iterator[str]:
    """Yield the lines of a file from its start, and refuse one that is over `LONGEST_LINE`.

    Once they are all read, `at_end` is called with the last part of the text.
    """

    def lines_by_block() -> Iterator[list[str]]:
        count, unfinished, before, last = 0, "", "", ""
        for block in file.blocks():
            before, last = last, block
            lines = io.StringIO(unfinished + block, newline="\n").readlines()
            # A block is far shorter than the limit, so only its first line can be over it.
            if len(lines[0].removesuffix("\n")) > LONGEST_LINE:
                raise FileError(
                    f"this line has over {LONGEST_LINE:,} characters, which is the limit.",
                    count + 1,
                )
            unfinished = "" if block.endswith("\n") else lines.pop()
            count += len(lines)
            yield lines
        if unfinished:
            yield [unfinished]
        if at_end:
            at_end(before + last)

    return chain.from_iterable(lines_by_block())


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number from 1.

    The empty cells and the quotes that a spreadsheet adds to a line are removed.
    """
    for number, line in enumerate(lines, 1):
        if not line.isascii():
            line = re.sub("[\u200b\ufeff]", "", line).replace("\xa0", " ")
        line = line.rstrip(",;\t\n\x1a ").lstrip()
        if line.startswith('"') and line.endswith('"') and '"' not in line[1:-1].replace('""', ""):
            line = line[1:-1].replace('""', '"').strip()
        if line.strip('",; \t'):
            yield number, line


def as_text(value: object) -> str:
    """Return a value of JSON, or of a table in memory, as the text of a cell."""
    if isinstance(value, list):
        return ";".join(map(str, value))
    return "" if value is None else str(value)


def tidy(text: str) -> str:
    """Trim and collapse white space, and remove characters of no width."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", text)
    return " ".join(text.split())


def words_of(text: str) -> str:
    """Return the words and numbers of a text, in lower case and parted by single spaces.

    For example, `epochMJD2000_TDB` gives `epoch mjd 2000 tdb`.
    """
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(text))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text.lower()))


def to_number(text: str) -> float:
    """Return the number that a cell holds, or NaN if it holds none.

    A lone comma is a decimal comma. Fortran's exponents and grouped thousands are read too.
    """
    try:
        # Nearly all numbers are plain. Python also reads nan, inf and 1_000.
        if math.isfinite(number := float(text.replace(",", "."))) and "_" not in text:
            return number
    except ValueError:
        if not text.strip():
            return math.nan
    text = tidy(text).translate(_TYPOGRAPHY).lower().replace("d", "e").removesuffix("°")
    if grouped := _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text[: grouped.end(1)]) + "." + grouped[5]
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def holds_elements(line: str) -> bool:
    """Tell whether a line has too many decimal numbers to be passed over as prose."""
    return len(_DECIMAL.findall(line)) >= 5
