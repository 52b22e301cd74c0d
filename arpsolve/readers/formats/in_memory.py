"""Reads a table of pandas, astropy or plain Python, without importing either library."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from arpsolve.model.errors import InputError
from arpsolve.readers.columns import UNITS, Columns, columns_of
from arpsolve.readers.decoding import decoded
from arpsolve.readers.formats.json_rows import known_object, note_members
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import as_text
from arpsolve.readers.titles import NAME_FIELDS, meanings_of

_MISSING = ("nan", "NaT", "<NA>", "--", "———")
"""How NumPy, pandas and astropy print a cell that is missing."""
_KINDS = "a path, a pandas or astropy table, a list of dictionaries, or a dictionary of columns"


def readable_twice(table: Any) -> Any:
    """Return the table in a form that can be read twice, and refuse what is no table.

    A generator is drawn into a list, since a message may need a second look at the rows.
    """
    if isinstance(table, bytes) or not (isinstance(table, Iterable) or hasattr(table, "columns")):
        raise InputError(f"The targets have to be {_KINDS}, not {type(table).__name__}.")
    if isinstance(table, Mapping) and not all(map(_is_column, table.values())):
        return [table]
    return list(table) if isinstance(table, Iterator) else table


def titles_in(table: Any) -> list[str]:
    """List the titles of a table's columns. A list of rows has none."""
    return [title for title, _ in _columns_in(table) or ()]


def memory_records(table: Any, remarks: Remarks, first: int = 0) -> Iterator[Record]:
    """Yield the records of a table of columns, or of a list of rows.

    `first` is the number that messages give the first row of a table of columns.
    """
    if (named := _columns_in(table)) is None:
        yield from _rows(table, remarks)
        return
    for notes in (getattr(table, "meta", None), getattr(table, "attrs", None)):
        if isinstance(notes, dict):
            note_members("", notes, None, remarks)
    layout = Columns([title for title, _ in named])
    layout.require()
    if len({len(column) for _, column in named}) > 1:
        raise FileError("the columns differ in length.")
    columns = _converted([column for _, column in named], layout)
    for number, cells in enumerate(zip(*columns, strict=True), first):
        yield number, list(map(cell_text, cells)), layout


def _rows(rows: Iterable[Any], remarks: Remarks) -> Iterator[Record]:
    """Yield the records of rows that are dictionaries or named tuples."""
    for number, row in enumerate(rows):
        row = row._asdict() if hasattr(row, "_asdict") else row
        if not isinstance(row, Mapping):
            raise FileError(f"this is not a dictionary. Give {_KINDS}.", number)
        if (known := known_object(row, str(number), remarks)) is not None:
            yield from known
        else:
            layout = columns_of(tuple(map(str, row)))
            yield number, list(map(cell_text, _converted(list(row.values()), layout))), layout


def _columns_in(table: Any) -> list[tuple[str, Any]] | None:
    """List each title of a table with its column, or return None for a list of rows."""
    if isinstance(table, Mapping):
        return [(str(title), column) for title, column in table.items()]
    records = getattr(getattr(table, "dtype", None), "names", None)
    if titles := getattr(table, "colnames", records):
        return [(title, table[title]) for title in titles]
    if not hasattr(table, "columns"):
        return None
    if not hasattr(table, "iloc"):
        return [(str(title), table[title]) for title in table.columns]
    named = [(str(title), table.iloc[:, k]) for k, title in enumerate(table.columns)]
    for k, title in enumerate(table.index.names):
        if title is not None and title not in table.columns:
            named.append((str(title), table.index.get_level_values(k)))
    fields = {meaning.field for meaning in meanings_of([title for title, _ in named])}
    if fields.isdisjoint(NAME_FIELDS) and all(isinstance(name, str) for name in table.index):
        named.append(("name", table.index))
    return named


def _is_column(value: object) -> bool:
    """Tell whether a value is a collection of cells, and not a text, a mapping or a scalar."""
    is_single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and hasattr(value, "__len__") and not is_single


def _converted(values: list[Any], layout: Columns) -> list[Any]:
    """Convert astropy's quantities to AU and degrees, and its times to text, in place.

    `values` has a cell, or a whole column, for each title of the layout.
    """
    fields = {position: field for field, position in layout.positions.items()}
    for k, value in enumerate(values):
        if hasattr(value, "jd1"):
            values[k] = value.isot
        elif (unit := getattr(value, "unit", None)) is not None and hasattr(unit, "to"):
            bare, spellings = getattr(value, "value", value), UNITS.get(fields.get(k, ""), ("",))
            converts = spellings[0] and str(unit).lower() not in ("", *map(str.lower, spellings))
            try:
                factor = unit.to(spellings[0]) if converts else 1.0
            except (TypeError, ValueError) as error:
                raise FileError(
                    f"the field {layout.titles[k]!r} is in {unit}, not {spellings[0]}."
                ) from error
            values[k] = bare if factor == 1.0 else bare * factor
    return values


def cell_text(value: object) -> str:
    """Return a value as the text of a cell, which is blank if the value is missing."""
    if isinstance(value, bytes):
        return decoded(value)
    if isinstance(value, str):
        return str(value)
    text = value.isoformat() if isinstance(value, date) else as_text(value)
    return "" if text in _MISSING else text
