import pytest

from arpsolve.readers.candidates import Wanted, read_candidates
from arpsolve.readers.reader import read_targets


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says nothing of its format."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_targets(path, **options)

    return read


@pytest.fixture
def candidates(tmp_path):
    """As `read`, for the candidates of a mission."""

    def candidates(content, **flags):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_candidates(path, Wanted(**flags))

    return candidates
