"""A mission's rules and candidates, as its folder keeps them. Every release has to read them."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.readers.candidates import Candidates
from arpsolve.rules.mission import RULES

CANDIDATES_FILE = "candidates.bin"
"""A line of JSON, then each candidate's seven elements and its file's epoch, as doubles."""


_ALWAYS_STORED = "stay", "max_flight", "launch_speed", "return_speed", "top"
"""The rules whose defaults the first plans stored. No later rule joins them."""


def stored_rules(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the rules that a folder keeps.

    A rule at its default is left out, so that a folder from before that rule still matches.
    """
    defaults = {rule.name: rule.default for rule in RULES if rule.name not in _ALWAYS_STORED}
    return {name: value for name, value in settings.items() if value != defaults.get(name)}


def packed(found: Candidates) -> bytes:
    """Return the bytes of the folder's copy of the candidates."""
    heading = {
        "names": list(found.names),
        "included": list(found.included),
        "origin": found.origin and asdict(found.origin),
        "end": found.end and asdict(found.end),
        "newest_epoch_mjd": found.newest_epoch_mjd,
    }
    heading |= {} if found.values is None else {"values": list(found.values)}
    numbers = np.ascontiguousarray(np.column_stack([found.elements, found.epochs_mjd]), "<f8")
    return b"\n".join([json.dumps(heading).encode(), numbers.data])


def digest_of(data: bytes) -> str:
    """Return the short hash by which a definition names a folder's copy of the candidates."""
    return hashlib.sha256(data).hexdigest()[:16]


def stored_candidates(folder: Path, digest: str) -> Candidates:
    """Read the folder's copy of the candidates, and refuse it unless its hash is `digest`."""
    path = folder / CANDIDATES_FILE
    data = path.read_bytes() if path.is_file() else b""
    if digest_of(data) != digest:
        raise InputError(
            f"{path} is missing or damaged. Name the file of targets again, beside --resume."
        )
    stream = io.BytesIO(data)
    heading = json.loads(stream.readline())
    numbers = np.frombuffer(data, "<f8", offset=stream.tell()).reshape(-1, 8).astype(np.float64)
    origin, end = (heading[key] and Body(**heading[key]) for key in ("origin", "end"))
    return Candidates(
        names=heading["names"],
        elements=numbers[:, :7],
        epochs_mjd=numbers[:, 7],
        included=tuple(heading["included"]),
        origin=origin,
        end=end,
        newest_epoch_mjd=heading["newest_epoch_mjd"],
        warnings=(),
        values=tuple(heading["values"]) if "values" in heading else None,
    )
