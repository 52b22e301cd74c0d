"""Reads the JSON that JPL's Small-Body Database (SBDB) gives for one body."""

from collections.abc import Mapping
from typing import Any

from arpsolve.readers.columns import columns_of
from arpsolve.readers.rows import Record
from arpsolve.readers.text import as_text

_ELEMENTS = ("a", "q", "e", "i", "om", "w", "ma", "tp", "n")
_PHYSICAL = ("H", "G", "diameter", "albedo")


def is_sbdb_body(value: Mapping[str, Any]) -> bool:
    """Tell whether a JSON object is one body from JPL's Small-Body Database, with its orbit."""
    return isinstance(orbit := value.get("orbit"), dict) and "elements" in orbit


def sbdb_record(value: Mapping[str, Any], place: str) -> Record:
    """Return the record of one body: its names, epoch, elements and physical values."""
    body, orbit = value.get("object"), value["orbit"]
    body = body if isinstance(body, dict) else {}
    cells = {"full_name": body.get("fullname"), "pdes": body.get("des"), "spkid": body.get("spkid")}
    cells |= {key: orbit.get(key) for key in ("epoch", "equinox", "moid", "condition_code")}
    for entries, names in ((orbit["elements"], _ELEMENTS), (value.get("phys_par"), _PHYSICAL)):
        for entry in entries if isinstance(entries, list) else ():
            if isinstance(entry, dict) and (name := entry.get("name")) in names:
                unit = as_text(entry.get("units")) if name != "tp" else ""
                cells[f"{name} ({unit})" if unit else str(name)] = entry.get("value")
    return place, list(map(as_text, cells.values())), columns_of(tuple(cells))
