"""The copy of the candidates in a run's folder. Every release has to go on reading it."""

import hashlib
import io
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.readers.candidates import Candidates

CANDIDATES_FILE = "candidates.bin"
"""A line of JSON, then each candidate's seven elements and its file's epoch, as doubles."""


def packed(found: Candidates) -> bytes:
    heading = {
        "names": list(found.names),
        "included": list(found.included),
        "origin": found.origin and asdict(found.origin),
        "end": found.end and asdict(found.end),
        "newest_epoch_mjd": found.newest_epoch_mjd,
    }
    numbers = np.ascontiguousarray(np.column_stack([found.elements, found.epochs_mjd]), "<f8")
    return b"\n".join([json.dumps(heading).encode(), numbers.data])


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def stored_candidates(folder: Path, digest: str) -> Candidates:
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
    )
