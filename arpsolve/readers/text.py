"""Opens a file as text, whatever its compression and encoding, and reads words and numbers."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import TextIO

from arpsolve.readers.deadline import SMALL_CHARACTERS, stop_if_late
from arpsolve.readers.rows import FileError

LONGEST_LINE = 1_000_000
"""Characters. A small compressed file can hold a line that is longer than the memory."""

_BLOCK = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_DECIMAL = re.compile(r"[.,]\d")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"\d{1,3}((,\d{3})+\.|(\.\d{3})+,|([ '’]\d{3})+[.,]?)(\d*)")
_TYPOGRAPHY = str.maketrans("−．，", "-.,")


@contextmanager
def open_text(path: Path, check_start: Callable[[bytes], None]) -> Iterator[TextIO]:
    """Bytes that are not UTF-8 come through as surrogates, which `tidy` resolves."""
    try:
        if path.is_dir():
            raise FileError("this is a folder. Name a file of orbital elements in it.")
        if path.exists() and not path.is_file():
            raise FileError("this is a pipe or a device. Save the elements to a file first.")
        with ExitStack() as stack:
            stream: io.BufferedReader | gzip.GzipFile = stack.enter_context(path.open("rb"))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            check_start(start := stream.read(1024))
            encoding = _encoding(start)
            stream.seek(0)
            yield stack.enter_context(io.TextIOWrapper(stream, encoding, "surrogateescape"))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise FileError("the gzip file is damaged or cut short. Download it again.") from error
    except UnicodeError as error:
        raise FileError("the text is damaged or cut short. Save it again as UTF-8.") from error
    except OSError as error:
        raise FileError(f"cannot read the file: {error.strerror or error}.") from error


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zeros that are half of every Latin letter.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if re.search(rb"[\x00-\x08]", start):
        raise FileError("this is not a text file. Unpack an archive, or save a spreadsheet as CSV.")
    return "utf-8-sig"


def lines_in(file: TextIO, at_end: Callable[[str], None] | None = None) -> Iterator[str]:
    """Read the lines, within the limits on their length and on time.

    `at_end` is given the last few of them, as one text.
    """

    def blocks() -> Iterator[list[str]]:
        count, done, before, last = 0, 0, "", ""
        while start := file.read(_BLOCK):
            before, last = last, start + file.readline(LONGEST_LINE + 1)
            lines = io.StringIO(last, newline="\n").readlines()
            count += len(lines)
            if len(lines[-1].removesuffix("\n")) > LONGEST_LINE:
                raise FileError(
                    f"this line has over {LONGEST_LINE:,} characters, which is the limit.", count
                )
            stop_if_late(done := done + len(last), SMALL_CHARACTERS)
            yield lines
        if at_end:
            at_end(before + last)

    return chain.from_iterable(blocks())


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, without the empty cells and quotes that a spreadsheet adds."""
    for number, line in enumerate(lines, 1):
        if not line.isascii():
            line = re.sub("[\u200b\ufeff]", "", line).replace("\xa0", " ")
        line = line.rstrip(",;\t\n\x1a ").lstrip()
        if line.startswith('"') and line.endswith('"') and '"' not in line[1:-1].replace('""', ""):
            line = line[1:-1].replace('""', '"').strip()
        if line.strip('",; \t'):
            yield number, line


def as_text(value: object) -> str:
    """A value of JSON, or of a table in memory, as a cell."""
    if isinstance(value, list):
        return ";".join(map(str, value))
    return "" if value is None else str(value)


def is_legacy(text: str) -> bool:
    """Whether the text had bytes that are not UTF-8."""
    return _STRAY_BYTE.search(text) is not None


def tidy(text: str) -> str:
    """Trim and collapse white space, and read what is not UTF-8 as Windows-1252."""
    if not text.isascii():
        text = _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
        text = re.sub("[\u200b\ufeff]", "", text)
    return " ".join(text.split())


def words_of(text: str) -> str:
    """In lower case, parted by single spaces: `epochMJD2000_TDB` gives `epoch mjd 2000 tdb`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(text))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text.lower()))


def to_number(text: str) -> float:
    """NaN unless it is a number. A lone comma is a decimal comma."""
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
    """Whether a line has too many decimal numbers to be passed over as prose."""
    return len(_DECIMAL.findall(line)) >= 5
