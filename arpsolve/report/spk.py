"""The trajectory as an SPK file, which SPICE reads."""

import tempfile
import threading
from pathlib import Path

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.report.ephemeris import ascii_name, later_by, sampled, segments_of

SPACECRAFT, _SUN = -999, 10
"""SPICE's numbers for the two bodies."""
_J2000 = int(51_544.5 * 86_400_000)
"""In milliseconds since MJD 0."""
_DEGREE, _OVERLAP = 7, 10
"""The degree of Hermite's polynomials, and the milliseconds by which each segment reaches beyond
its ends. So the date of a launch or an arrival is covered, however it has been rounded."""
_ONE_AT_A_TIME = threading.Lock()
"""SPICE keeps its state in the process."""


def spk_file(document: SpaceDocument) -> bytes:
    """Return the content of an SPK file, with a segment of type 13 for each coast and each stay."""
    import spiceypy

    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.bsp")
        handle = spiceypy.spkopn(
            str(path), ascii_name(document.get("instance") or "arpsolve")[:60], 0
        )
        try:
            for segment in segments_of(document):
                ticks, states = sampled(segment, document)
                if len(ticks) > 1:
                    ticks[[0, -1]] += -_OVERLAP, _OVERLAP
                    states[[0, -1]] = later_by(states[[0, -1]], [-_OVERLAP / 1000, _OVERLAP / 1000])
                    seconds, degree = (ticks - _J2000) / 1000, min(_DEGREE, 2 * len(ticks) - 1)
                    heading = (
                        handle,
                        SPACECRAFT,
                        _SUN,
                        "ECLIPJ2000",
                        seconds[0],
                        seconds[-1],
                        segment.title[:40],
                    )
                    spiceypy.spkw13(*heading, degree, len(ticks), states, seconds)
        finally:
            spiceypy.dafcls(handle)
        return path.read_bytes()
