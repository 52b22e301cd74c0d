"""Steps through the outer lists and objects of JSON, and lets `json` decode each member.

ijson would do the same, but it refuses the NaN that Python writes, and gives no line numbers.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from arpsolve.readers.decoding import TextFile, take
from arpsolve.readers.rows import FileError

LONGEST_VALUE = 50_000_000
"""The most characters in a row, a text or any other value that is not a list of rows."""

_CHUNK = 1 << 16
_SPACE = re.compile(r"\s*")
# Numbers stay text, so that they are checked as in any other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


class JsonStream:
    """Decodes the members of a list or object one at a time, and counts the lines.

    Decoded whole, the MPC's file would take gigabytes.
    """

    def __init__(self, file: TextFile) -> None:
        self._blocks, self._text, self._at = file.blocks(), "", 0
        self.line = 1

    def peek(self) -> str:
        """Return the next character that is not white space, or "" at the end."""
        while True:
            if space := _SPACE.match(self._text, self._at):
                self._advance(space.end())
            if self._at < len(self._text) or not self._fill():
                return self._text[self._at : self._at + 1]

    def take(self, expected: str) -> str:
        """Consume and return the next character, which has to be one of those `expected`."""
        if not (found := self.peek()) or found not in expected:
            raise self.broken(f"expected {' or '.join(map(repr, expected))}")
        self._at += 1
        return found

    def value(self) -> Any:
        """Consume and return the next value, with its numbers left as text."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError as error:
                raise self.broken("nested too deeply") from error
            except json.JSONDecodeError as error:
                may_go_on = len(self._text) - error.pos < _CHUNK or "Unterminated" in error.msg
                if may_go_on and self._fill():
                    continue
                self._advance(error.pos)
                raise self.broken(error.msg) from error
            # A number may go on in the next block, even after a point or an `e-` that was left.
            if end + 2 < len(self._text) or not self._fill():
                self._advance(end)
                return value

    def members(self, brackets: str) -> Iterator[int]:
        """Yield the line of each member of the next list or object, for the caller to consume.

        `brackets` is "[]" or "{}".
        """
        self.take(brackets[0])
        if self.peek() == brackets[1]:
            self.take(brackets[1])
            return
        while True:
            self.peek()
            yield self.line
            if self.take("," + brackets[1]) != ",":
                return

    def broken(self, cause: str) -> FileError:
        """Return the error for damaged JSON at the current line."""
        return FileError(f"the JSON is damaged or cut short ({cause}).", self.line)

    def _advance(self, to: int) -> None:
        """Move to the position `to` in the buffered text, and count the lines that are passed."""
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def _fill(self) -> bool:
        """Read more text, and return whether there was any. Refuse a value that is too long."""
        if (held := len(self._text) - self._at) > LONGEST_VALUE:
            raise FileError(
                f"a value of this JSON has over {LONGEST_VALUE:,} characters, which is the limit.",
                self.line,
            )
        if more := take(self._blocks, max(1, min(held, LONGEST_VALUE + 1 - held))):
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)
