"""Reads the shapes of JSON: a list of objects, `fields` and `data`, or the answers of an API."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from arpsolve.readers.columns import Columns, columns_of
from arpsolve.readers.decoding import TextFile
from arpsolve.readers.formats.horizons import answer_records, is_horizons_answer
from arpsolve.readers.formats.json_stream import JsonStream
from arpsolve.readers.formats.mpc_comets import is_mpc_comet, mpc_comet_record
from arpsolve.readers.formats.neows import NEOWS_LIST, is_neows_object, neows_record
from arpsolve.readers.formats.sbdb import is_sbdb_body, sbdb_record
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import as_text, tidy
from arpsolve.readers.titles import recognised

JSON_START = re.compile(r'\s*(\[\s*[\[\]{]|\{\s*["}])')

_MOST_REMARKS = 1000
_SHAPES = (
    "Give a list of objects, as the MPC does, or `fields` and `data`, as JPL's query API does."
)


def json_records(file: TextFile, remarks: Remarks) -> Iterator[Record]:
    """Yield the records of a JSON file.

    Objects may follow one another, as in JSON Lines or where several answers are joined.
    """
    stream = JsonStream(file)
    if stream.peek() == "[":
        yield from _listed(stream, None, remarks)
    else:
        yield from _top_object(stream, file, remarks)
        count = 1
        while stream.peek() == "{":
            place, count = f"{stream.line}, record {count + 1}", count + 1
            yield from _records_of(stream.value(), place, remarks)
    if stream.peek():
        raise stream.broken("more follows its end")


def known_object(value: Mapping[str, Any], place: str, remarks: Remarks) -> Iterable[Record] | None:
    """Return the records of an object from Horizons, the SBDB, NeoWs or the MPC's comets.

    Return None for any other object.
    """
    if is_horizons_answer(value):
        return answer_records(value, place, remarks)
    if is_sbdb_body(value):
        return [sbdb_record(value, place)]
    if is_neows_object(value):
        return [neows_record(value, place)]
    if is_mpc_comet(value):
        return [mpc_comet_record(value, place)]
    if isinstance(page := value.get(NEOWS_LIST), list):
        places = (f"{place}, object {count}" for count in range(1, len(page) + 1))
        return (r for pair in zip(page, places, strict=True) for r in _records_of(*pair, remarks))
    return None


def note_members(key: object, value: object, line: int | None, remarks: Remarks) -> None:
    """Note each value within a JSON value, however deep, as the remark `key: value`."""

    def members() -> Iterator[str]:
        pending = [(key, value)]
        while pending:
            name, member = pending.pop()
            if isinstance(member, dict):
                pending += member.items()
            elif member is not False:
                yield f"{name}: {as_text(member)}"

    for text in islice(members(), _MOST_REMARKS):
        remarks.note(line or 0, text)


def _records_of(value: Any, place: str, remarks: Remarks) -> Iterable[Record]:
    """Return the records of one object: those of a known source, or else its own members."""
    if not isinstance(value, dict):
        raise FileError(f"this is not an object. {_SHAPES}", place)
    if (known := known_object(value, place, remarks)) is not None:
        return known
    return [(place, _texts(value.values()), columns_of(tuple(value)))]


def _listed(stream: JsonStream, columns: Columns | None, remarks: Remarks) -> Iterator[Record]:
    """Yield the records of the stream's next list: objects, or lists under `columns`."""
    for count, line in enumerate(stream.members("[]"), 1):
        place, value = f"{line}, record {count}", stream.value()
        if columns is None:
            yield from _records_of(value, place, remarks)
        elif isinstance(value, list):
            yield place, _texts(value), columns
        else:
            raise FileError(f"this is not a list. {_SHAPES}", place)


def _top_object(stream: JsonStream, file: TextFile, remarks: Remarks) -> Iterator[Record]:
    """Yield the records of the file's first object, which is a table, an answer or one row."""
    columns, first, has_rows, skipped = None, stream.line, False, False
    others: dict[str, Any] = {}
    lines: dict[str, int] = {}

    def note_others() -> None:
        while others:
            key, value = others.popitem()
            note_members(key, value, lines[key], remarks)

    for line in stream.members("{}"):
        key = str(stream.value())
        stream.take(":")
        if key in ("fields", "columns") and stream.peek() == "[" and columns is None:
            note_others()
            columns = Columns(_texts(stream.value()))
            columns.require(line)
        elif key == "data" and stream.peek() == "[":
            note_others()
            if columns:
                yield from _listed(stream, columns, remarks)
            for count, start in enumerate(() if columns else stream.members("[]"), 1):
                # Lists have to wait for their titles, so they are read again and not held.
                if isinstance(value := stream.value(), dict):
                    yield from _records_of(value, f"{start}, record {count}", remarks)
                has_rows, skipped = has_rows or isinstance(value, dict), isinstance(value, list)
        elif key == NEOWS_LIST and stream.peek() in ("[", "{"):
            has_rows = True
            yield from _neows_lists(stream, remarks)
        else:
            others[key], lines[key] = stream.value(), line
    if columns or has_rows:
        note_others()
        if columns and skipped:
            yield from _data_again(JsonStream(file), columns, remarks)
    elif (known := known_object(others, str(first), remarks)) is not None:
        yield from known
    elif recognised([key for key, value in others.items() if isinstance(value, str)]) > 3:
        yield from _records_of(others, f"{first}, record 1", remarks)
    else:
        raise _no_rows(others)


def _neows_lists(stream: JsonStream, remarks: Remarks) -> Iterator[Record]:
    """Yield the records of a page of NeoWs, or of each day's list in a feed."""
    if stream.peek() == "[":
        yield from _listed(stream, None, remarks)
        return
    for _ in stream.members("{}"):
        day = stream.value()
        stream.take(":")
        for place, cells, layout in _listed(stream, None, remarks):
            yield f"{place} of {tidy(str(day))[:20]}", cells, layout


def _data_again(stream: JsonStream, columns: Columns, remarks: Remarks) -> Iterator[Record]:
    """Yield the rows of `data` from a fresh stream, for a file whose `fields` follow them."""
    for _ in stream.members("{}"):
        key = stream.value()
        stream.take(":")
        if key == "data" and stream.peek() == "[":
            yield from _listed(stream, columns, remarks)
            return
        stream.value()


def _no_rows(members: dict[str, Any]) -> FileError:
    """Return the error for an object that holds no rows, with any message that it has."""
    if {"CAR", "COM"} & members.keys() and "designation_data" in members:
        return FileError(
            "this is the MPC's mpc_orb JSON, which arpsolve does not read. Use its MPCORB.DAT or "
            "its extended JSON files."
        )
    said = tidy(as_text(members.get("message") or members.get("error")))[:120]
    return FileError(
        f"this JSON has no list of `fields`{said and f', and says {said!r}'}. {_SHAPES}"
    )


def _texts(values: Iterable[Any]) -> list[str]:
    """Convert each JSON value to the text of a cell."""
    return [value if type(value) is str else as_text(value) for value in values]
