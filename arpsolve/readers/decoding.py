"""Turns bytes into text, in the encoding that chardet finds."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from arpsolve.readers.deadline import SMALL_CHARACTERS, stop_if_late

_BLOCK = 1 << 16
_WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_ENCODINGS = ("utf-8", "utf-8-sig", "cp1252", *_WIDE)
"""A catalogue has too few accents to tell one code page from another, so only one is offered."""
_GUESSED = re.compile(r"[^\x00-\x7f\xa0°]")
"""The characters whose spelling rests on the guess of a code page. Numbers may hold the others."""
_LOST = re.compile("\ufffd")


def encoding_of(data: bytes) -> str:
    """Return Python's name for the encoding of some bytes."""
    import chardet  # It takes a tenth of a second to load, and most files are ASCII.

    found = chardet.detect(data, include_encodings=_ENCODINGS, compat_names=False)
    return found["encoding"] or "utf-8"


def decoded(data: bytes) -> str:
    """Return the text of a few bytes, such as a cell of a table in memory."""
    return data.decode("ascii" if data.isascii() else encoding_of(data), "replace")


class TextFile:
    """Reads the text of a stream of bytes, in blocks and as often as is needed."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self.warning = ""
        """This quotes a cell that may be misspelt, if the text so far was not all Unicode."""

    def start(self, size: int) -> str:
        """Return the first `size` characters."""
        return take(self.blocks(), size)[:size]

    def blocks(self) -> Iterator[str]:
        """Yield the text from its start, with every line break as a newline, until time runs out.

        No block is empty. Several of these iterators can be in use at once.
        """
        done = 0
        for block in filter(None, self._decoded_blocks()):
            stop_if_late(done := done + len(block), SMALL_CHARACTERS)
            yield block

    def _decoded_blocks(self) -> Iterator[str]:
        """Yield the text of each block of bytes. The first that is not ASCII sets the encoding."""
        blocks, breaks = self._byte_blocks(), io.IncrementalNewlineDecoder(None, translate=True)
        data = next(blocks, b"").removeprefix(codecs.BOM_UTF8)
        # ASCII says nothing of the encoding, and the first accent may be in the last row.
        if b"\0" not in data:
            while data and data.isascii():
                yield breaks.decode(data.decode())
                data = next(blocks, b"")
        if data := data + next(blocks, b""):
            encoding = encoding_of(data)
            errors = "strict" if encoding in _WIDE else "replace"
            for text in codecs.iterdecode(chain([data], blocks), encoding, errors):
                self._check_spelling(text, encoding)
                yield breaks.decode(text)
        yield breaks.decode("", final=True)

    def _byte_blocks(self) -> Iterator[bytes]:
        """Yield the bytes from the start, even if another iterator moves the stream meanwhile."""
        position = self._stream.seek(0)
        while data := self._stream.read(_BLOCK):
            yield data
            position = self._stream.seek(position + len(data))

    def _check_spelling(self, text: str, encoding: str) -> None:
        """Set `warning` at the first cell whose letters depend on a guess, or were lost."""
        is_guess = encoding == "cp1252"
        doubtful = _GUESSED if is_guess else _LOST
        if not (self.warning or text.isascii()) and (letter := doubtful.search(text)):
            nearby = text[max(letter.start() - 40, 0) : letter.end() + 40]
            cell = next(filter(doubtful.search, re.split(r'[,;|"\t\r\n]|  ', nearby))).strip()
            cause = "not UTF-8, and is read as Windows-1252" if is_guess else "only partly UTF-8"
            self.warning = f"the text is {cause}. If {cell!r} is misspelt, save the file as UTF-8."


def take(blocks: Iterator[str], size: int) -> str:
    """Join the next blocks until they have at least `size` characters, or there are no more."""
    taken = []
    while size > 0 and (block := next(blocks, "")):
        taken.append(block)
        size -= len(block)
    return "".join(taken)
