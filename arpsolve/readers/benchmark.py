"""Finds, downloads and reads the benchmark's catalogue: the 83,453 asteroids of GTOC 11."""

import functools
import hashlib
import lzma
import os
import shutil
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from arpsolve.astro.elements import Body
from arpsolve.folders import cache_folder
from arpsolve.model.errors import InputError
from arpsolve.model.time_limit import unless_late
from arpsolve.readers.deadline import ReadingStopped, is_late

COUNT = 83_453
FILE_NAME = "Candidate_Asteroids.txt.xz"
URL = (
    "https://raw.githubusercontent.com/MLopez-Ibanez/AsteroidRoutingProblem/"
    f"4b9de0c72f07acce0d6f3e9039d1aef4906c9bde/{FILE_NAME}"
)
SHA256 = "615b939809f81324788281d93811cbd73ccd80356819c5d54e25787ed8b2d25c"
_UNPACKED_SHA256 = "04cd1b5590f120396c408613ae8c5ef9f96687d46fc169ab43060bb6440e4b4e"
_MOST_BYTES = 10_000_000
_unpacking = threading.Lock()


def asteroids(ids: Iterable[int], catalog: str | os.PathLike[str] | None) -> list[Body]:
    """Return the asteroids with these ids, which count from 1."""
    lines = _read(_locate(catalog)).splitlines()
    return [Body(str(k), *map(float, lines[k - 1].split()[1:8])) for k in ids]


def read_ahead(catalog: str | os.PathLike[str] | None) -> None:
    """Start to unpack the catalogue in another thread, if its file is already on disk.

    Unpacking takes as long as importing numba, so the two can overlap.
    """

    def read() -> None:
        with suppress(InputError):  # `asteroids` will meet it again, and report it.
            _read(path)

    path = _named_path(catalog) or cache_folder() / FILE_NAME
    if os.path.isfile(path):  # noqa: PTH113 - Path can raise. A pipe can be read only once.
        threading.Thread(target=read, daemon=True).start()


def _named_path(catalog: str | os.PathLike[str] | None) -> Path | None:
    """Return the path that --catalog or ARPSOLVE_CATALOG names, or None if neither does."""
    chosen = catalog or os.environ.get("ARPSOLVE_CATALOG")
    return Path(chosen).expanduser() if chosen else None


def _locate(catalog: str | os.PathLike[str] | None) -> Path:
    """Return the catalogue's path. If the user names none, download it once into the cache."""
    if chosen := _named_path(catalog):
        return chosen
    path = cache_folder() / FILE_NAME
    if not path.exists() and unless_late(functools.partial(_download, path), is_late) is None:
        raise ReadingStopped(
            "The time limit passed while the asteroid catalogue was being downloaded. Run once "
            "with a higher --time-limit, or name a copy with --catalog."
        )
    return path


def _download(path: Path) -> Path:
    """Fetch the catalogue, check its checksum, and save it whole as `path`."""
    import pooch  # It brings in requests, which no other start has to wait for.

    try:
        downloader = pooch.HTTPDownloader(timeout=20)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            fetched = pooch.retrieve(URL, f"sha256:{SHA256}", "a", folder, downloader=downloader)
            # pooch's file is private. A new one has the umask's mode, so a cache can be shared.
            return Path(shutil.copyfile(fetched, Path(folder, "b"))).replace(path)
    except (OSError, ValueError) as error:
        cause = "its checksum is wrong" if "SHA256" in str(error) else type(error).__name__
        raise InputError(
            f"The asteroid catalogue could not be downloaded ({cause}). Fetch {URL} and save it as "
            f"{path}, or name it with --catalog. Instances such as belt_15_1 need no catalogue."
        ) from error


def _read(path: Path) -> bytes:
    """Return the unpacked bytes of the catalogue, and refuse a file with another checksum."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(
            f"The asteroid catalogue {path} cannot be read: {error.strerror}. Point --catalog or "
            f"ARPSOLVE_CATALOG at {FILE_NAME}, or unset both to download it."
        ) from error
    digest = hashlib.sha256(data).hexdigest()
    if digest not in (SHA256, _UNPACKED_SHA256):
        raise InputError(
            f"{path} is damaged, or is not the benchmark's catalogue: its checksum is wrong. "
            f"Replace it with {URL}"
        )
    if digest != SHA256:
        return data
    with _unpacking:
        return _unpacked(data)


@functools.lru_cache(maxsize=1)
def _unpacked(data: bytes) -> bytes:
    """Return the decompressed bytes of the catalogue's file."""
    return lzma.decompress(data)
