"""Sorcha's orbit files. They are tables whose column FORMAT says what the others hold."""

from collections.abc import Iterable, Iterator, Sequence

from arpsolve.catalogs.columns import Unreadable
from arpsolve.catalogs.rows import Record
from arpsolve.catalogs.text import tidy

_READ = ("KEP", "COM", "BKEP", "BCOM")
"""The last two are refused as any barycentric row is, once they are chosen."""


def is_from_sorcha(titles: Sequence[str]) -> bool:
    return {"objid", "format"} <= {tidy(title).lower() for title in titles}


def sorcha_records(records: Iterable[Record]) -> Iterator[Record]:
    position = None
    for line, cells, layout in records:
        if position is None:
            position = [title.lower() for title in layout.titles].index("format")
        if position < len(cells) and (kind := tidy(cells[position]).upper()) not in _READ:
            cells = Unreadable(cells, f"Sorcha's FORMAT {kind[:20]!r} is not KEP or COM.")
        yield line, cells, layout
