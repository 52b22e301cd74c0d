"""JSON, one record at a time: the MPC's list of objects, and JPL's `fields` and `data`."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, TextIO

from arpsolve.catalogs.columns import Columns
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import FileError, Record

JSON_START = re.compile(r'\s*(\[\s*[\[\]{]|\{\s*["}])')

_CHUNK = 1 << 16
_MOST_REMARKS = 1000
_SPACE = re.compile(r"\s*")
# Numbers stay text, so that they are checked as in any other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_SHAPES = (
    "Give a list of objects, as the MPC does, or `fields` and `data`, as JPL's query API does."
)


class _Stream:
    """Decodes the members of a list or object singly: whole, the MPC's file takes gigabytes."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._at = file, "", 0
        self.line = 1

    def peek(self) -> str:
        """The next character that is not white space, or nothing at the end."""
        while True:
            if space := _SPACE.match(self._text, self._at):
                self._advance(space.end())
            if self._at < len(self._text) or not self._fill():
                return self._text[self._at : self._at + 1]

    def take(self, expected: str) -> str:
        if not (found := self.peek()) or found not in expected:
            raise self.broken(f"expected {' or '.join(map(repr, expected))}")
        self._at += 1
        return found

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError as error:
                raise self.broken("nested too deeply") from error
            except json.JSONDecodeError as error:
                if len(self._text) - error.pos < _CHUNK and self._fill():
                    continue
                self._advance(error.pos)
                raise self.broken(error.msg) from error
            if end < len(self._text) or not self._fill():  # A number may go on in the next chunk.
                self._advance(end)
                return value

    def members(self, brackets: str) -> Iterator[int]:
        """Stop before each member, for the caller to consume it, and give its line."""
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
        return FileError(f"the JSON is damaged or cut short ({cause}).", self.line)

    def _advance(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def _fill(self) -> bool:
        if more := self._file.read(max(_CHUNK, len(self._text) - self._at)):
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)


def json_records(file: TextIO, remarks: Remarks) -> Iterator[Record]:
    stream = _Stream(file)
    yield from _objects(stream) if stream.peek() == "[" else _fields_and_data(stream, remarks)
    if stream.peek():
        raise stream.broken("more follows its end")


def _objects(stream: _Stream) -> Iterator[Record]:
    @lru_cache(maxsize=1024)
    def columns(titles: tuple[str, ...]) -> Columns:
        return Columns(titles, is_shared=False)

    for count, line in enumerate(stream.members("[]"), 1):
        place, record = f"{line}, record {count}", stream.value()
        if not isinstance(record, dict):
            raise FileError(f"this is not an object. {_SHAPES}", place)
        yield place, _texts(list(record.values())), columns(tuple(record))


def _fields_and_data(stream: _Stream, remarks: Remarks) -> Iterator[Record]:
    columns, held = None, []
    for line in stream.members("{}"):
        key = stream.value()
        stream.take(":")
        if key == "fields" and stream.peek() == "[":
            columns = Columns(_texts(stream.value()))
            columns.require(line)
        elif key == "data" and stream.peek() == "[":
            for count, start in enumerate(stream.members("[]"), 1):
                place, record = f"{start}, record {count}", stream.value()
                if not isinstance(record, list):
                    raise FileError(f"this is not a list. {_SHAPES}", place)
                if columns:
                    yield place, _texts(record), columns
                else:
                    held.append((place, _texts(record)))
        else:
            for text in islice(_members(key, stream.value()), _MOST_REMARKS):
                remarks.note(line, text)
    if columns is None:
        raise FileError(f"this JSON has no list of `fields`. {_SHAPES}")
    yield from ((place, record, columns) for place, record in held)


def _members(key: object, value: object) -> Iterator[str]:
    """Each value, however deep, as `key: value`."""
    pending = [(key, value)]
    while pending:
        key, value = pending.pop()
        if isinstance(value, dict):
            pending += value.items()
        elif value is not False:
            yield f"{key}: {_text(value)}"


def _texts(values: list[Any]) -> list[str]:
    return [value if type(value) is str else _text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, list):
        return ";".join(map(str, value))
    return "" if value is None else str(value)
