"""Reads Sorcha's orbit files and OpenOrb's DES, whose column FORMAT names the kind of elements."""

from collections.abc import Iterable, Iterator, Sequence

from arpsolve.readers.columns import Unreadable
from arpsolve.readers.rows import Record
from arpsolve.readers.text import tidy

_READ = ("KEP", "COM", "BKEP", "BCOM")
"""The kinds that are read. The last two are refused once chosen, as any barycentric row is."""
_DES_TITLES = {"!!oid": "ObjID", "t_p": "t_p (MJD)", "t_0": "epoch (MJD)"}


def with_plain_titles(titles: Sequence[str]) -> list[str]:
    """Return the titles, with those of a DES file replaced by ones that say what they hold.

    The titles of any other table are returned as they are.
    """
    words = [tidy(title).lower() for title in titles]
    known = _DES_TITLES if "!!oid" in words else {}
    return list(map(known.get, words, titles))


def is_from_sorcha(titles: Sequence[str]) -> bool:
    """Tell whether the titles are those of a Sorcha or DES file, which has an ID and a FORMAT."""
    return {"objid", "format"} <= {tidy(title).lower() for title in with_plain_titles(titles)}


def sorcha_records(records: Iterable[Record]) -> Iterator[Record]:
    """Yield the records, with each whose FORMAT is not read marked as `Unreadable`."""
    last, places = None, []
    for line, cells, layout in records:
        if layout is not last:
            last = layout
            places = [k for k, title in enumerate(layout.titles) if title.lower() == "format"]
        for kind in (tidy(cells[k]).upper() for k in places if k < len(cells)):
            if kind not in _READ:
                cells = Unreadable(cells, f"Sorcha's FORMAT {kind[:20]!r} is not KEP or COM.")
        yield line, cells, layout
