"""Reads the objects of NASA's Near Earth Object Web Service, from a lookup, a page or a feed."""

from collections.abc import Mapping
from typing import Any

from arpsolve.readers.columns import columns_of
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import as_text

NEOWS_LIST = "near_earth_objects"
"""The key of the objects. A page has one list under it, and a feed a list for each date."""


def is_neows_object(value: Mapping[str, Any]) -> bool:
    """Tell whether a JSON object has the keys of a body from NASA's NeoWs service."""
    return "orbital_data" in value or (
        "close_approach_data" in value and "neo_reference_id" in value
    )


def neows_record(value: Mapping[str, Any], place: str) -> Record:
    """Return the record of one object, and refuse an object that has no orbit."""
    if not isinstance(orbit := value.get("orbital_data"), dict):
        raise FileError(
            "this object of NeoWs has no orbital_data, as in a feed of close approaches. Ask for "
            "the feed with detailed=true, or use neo/browse or neo/ID.",
            place,
        )
    cells = {key: value.get(key) for key in ("name", "designation", "id")}
    cells["H"] = value.get("absolute_magnitude_h")
    cells |= {key: cell for key, cell in orbit.items() if not isinstance(cell, dict)}
    return place, list(map(as_text, cells.values())), columns_of(tuple(cells))
