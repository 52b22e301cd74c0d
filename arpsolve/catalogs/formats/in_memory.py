"""A table in memory: of pandas, of astropy, or of plain Python. Neither library is imported."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from arpsolve.catalogs.columns import Columns, columns_of
from arpsolve.catalogs.formats.json_rows import known_object, note_members
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import FileError, Record
from arpsolve.catalogs.text import as_text
from arpsolve.catalogs.titles import NAME_FIELDS, meanings_of
from arpsolve.model.errors import InputError

_UNITS = {"a": "AU", "q": "AU"} | dict.fromkeys(("i", "om", "w", "ma"), "deg")
_MISSING = ("nan", "NaT", "<NA>", "--", "———")
"""How NumPy, pandas and astropy print a cell that is missing."""
_KINDS = "a path, a pandas or astropy table, a list of dictionaries, or a dictionary of columns"


def readable_twice(table: Any) -> Any:
    """Refuse what is no table. A generator is drawn now, since a message may need a second look."""
    if isinstance(table, bytes) or not (isinstance(table, Iterable) or hasattr(table, "columns")):
        raise InputError(f"The targets have to be {_KINDS}, not {type(table).__name__}.")
    if isinstance(table, Mapping) and not all(map(_is_column, table.values())):
        return [table]
    return list(table) if isinstance(table, Iterator) else table


def titles_in(table: Any) -> list[str]:
    return [title for title, _ in _columns_in(table) or ()]


def memory_records(table: Any, remarks: Remarks) -> Iterator[Record]:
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
    for number, cells in enumerate(zip(*columns, strict=True)):
        yield number, list(map(_text, cells)), layout


def _rows(rows: Iterable[Any], remarks: Remarks) -> Iterator[Record]:
    for number, row in enumerate(rows):
        row = row._asdict() if hasattr(row, "_asdict") else row
        if not isinstance(row, Mapping):
            raise FileError(f"this is not a dictionary. Give {_KINDS}.", number)
        if (known := known_object(row, str(number), remarks)) is not None:
            yield from known
        else:
            layout = columns_of(tuple(map(str, row)))
            yield number, list(map(_text, _converted(list(row.values()), layout))), layout


def _columns_in(table: Any) -> list[tuple[str, Any]] | None:
    """Each title with its column, or None for a list of rows."""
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
    is_single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and hasattr(value, "__len__") and not is_single


def _converted(values: list[Any], layout: Columns) -> list[Any]:
    """Cells or whole columns. astropy's quantities go to AU and degrees, and its times to text."""
    fields = {position: field for field, position in layout.positions.items()}
    for k, value in enumerate(values):
        if hasattr(value, "jd1"):
            values[k] = value.isot
        elif (unit := getattr(value, "unit", None)) is not None and hasattr(unit, "to"):
            bare, wanted = getattr(value, "value", value), _UNITS.get(fields.get(k, ""))
            try:
                factor = unit.to(wanted) if wanted and str(unit) else 1.0
            except (TypeError, ValueError) as error:
                raise FileError(
                    f"the field {layout.titles[k]!r} is in {unit}, not {wanted}."
                ) from error
            values[k] = bare if factor == 1.0 else bare * factor
    return values


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, str):
        return str(value)
    text = value.isoformat() if isinstance(value, date) else as_text(value)
    return "" if text in _MISSING else text
