"""The trajectory as a CCSDS Orbit Ephemeris Message (OEM), in keyword = value notation.

It keeps to what the strictest reader, GMAT, takes: UTC, an equatorial frame, Lagrange
interpolation, version 1.0, and no comment between META_START and META_STOP, where one crashes it.
"""

import math
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import DAY, MOST_REVOLUTIONS, MU_SUN, integrate
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.errors import InputError
from arpsolve.report.text import plain
from arpsolve.report.utc import utc_text

_VERSION = "1.0"
_TO_EQUATOR = Rotation.from_euler("x", 84_381.448 / 3600, degrees=True).as_matrix()
"""The rotation from the ecliptic to the equator, by the obliquity that JPL and the MPC use."""
_STATES_A_TURN, _FEWEST_STATES, _DEGREE = 240, 64, 7
_SHORTEST_STEP = 10.0
"""The least time between states, in seconds. Over less, a straight line is out by under a metre."""
_MOST_KICK = 0.001
"""The most km/s by which a planet may change the velocity between two states of a stay."""
_MARCH_2100 = 88_128.0
_MISREAD = (
    "The ephemeris runs past 2100-02-28. It is right, but GMAT R2026a misreads such dates. Load it "
    "in another program, such as Orekit."
)


class PathSegment(NamedTuple):
    """A stretch without an impulse. Its times are in days from the start."""

    title: str
    state: Floats
    begin: float
    end: float
    stay: tuple[int, Floats] | None = None
    """For a stay on a real orbit: the body's position in the mission, and its state at the end."""


def ephemeris_message(document: SpaceDocument) -> str:
    """Return the text of the OEM file for a tour, with a segment for each flight and each stay."""
    name = ascii_name(document.get("instance") or "").strip() or "arpsolve"
    lines = [
        f"CCSDS_OEM_VERS = {_VERSION}",
        "COMMENT Two-body motion about the Sun, with impulses between the segments.",
        *["COMMENT Each stay follows its target's perturbed orbit instead."]
        * document.is_perturbed,
        f"COMMENT GM = {MU_SUN:.0f} km**3/s**2. Units are km and km/s.",
        "COMMENT The dates of the result are read as TT, and converted to UTC.",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = ARPSOLVE",
    ]
    if document["mission"]["start_mjd"] + document.schedule()[-1][1] >= _MARCH_2100:
        warnings.warn(_MISREAD, stacklevel=2)
    for segment in segments_of(document):
        ticks, states = sampled(segment, document)
        if len(ticks) > 1:
            lines += _block(name, segment.title, [utc_text(int(tick)) for tick in ticks], states)
    return "\n".join([*lines, ""])


def segments_of(document: SpaceDocument) -> Iterator[PathSegment]:
    """Yield each stay and each flight, from the launch on.

    Before the launch the spacecraft would lie at the centre of its origin.
    """
    arrived = math.inf
    for index, (depart, arrive) in enumerate(document.schedule()):
        leg = document["legs"][index]
        leaving, origin = (
            document.state_of_end(leg, "origin", depart),
            ascii_name(leg["origin_name"]),
        )
        if arrived < depart:
            met = document.state_of_end(document["legs"][index - 1], "target", arrived)
            stay = (leg["origin"], leaving) if document.is_perturbed else None
            yield PathSegment(f"Stay at {origin}", met, arrived, depart, stay)
        title = f"Leg {index + 1}: {origin} to {ascii_name(leg['target_name'])}"
        coasts = document.coasts(leg, depart)
        for coast, end in zip(
            coasts, [*(later.begin for later in coasts[1:]), arrive], strict=True
        ):
            yield PathSegment(
                title + ", after a manoeuvre" * (coast.begin > depart),
                coast.state,
                coast.begin,
                end,
            )
        arrived = arrive


def sampled(segment: PathSegment, document: SpaceDocument) -> tuple[Ints, Floats]:
    """Return times along a segment, in whole milliseconds since MJD 0, and the state at each.

    The times crowd where the path bends.
    """
    days = segment.end - segment.begin
    with np.errstate(all="ignore"):
        arc = integrate(segment.state, days, MOST_REVOLUTIONS)
    if arc is None:
        raise InputError(f"{segment.title} cannot be flown. `arpsolve verify` says why.")
    wanted = max(_STATES_A_TURN * (arc.turns or 1), _FEWEST_STATES)
    shares = np.linspace(0, 1, 2 + int(min(wanted, days * DAY / _SHORTEST_STEP)))
    times, states = segment.begin + arc.days(shares), arc.states(shares)
    times[[0, -1]] = segment.begin, segment.end  # So that segments meet to the digit.
    if segment.stay:
        times, states = _along_real_orbit(document, segment, times)
    # An MJD in one float has too few digits for a state that is given to the millimetre.
    midnight, fraction = divmod(document["mission"]["start_mjd"], 1)
    exact = (fraction + times) * DAY * 1000
    ticks, kept = np.unique(np.rint(exact), return_index=True)
    states = later_by(states[kept], (ticks - exact[kept]) / 1000)
    return ticks.astype(np.int64) + int(midnight * DAY) * 1000, states


def later_by(states: Floats, seconds: ArrayLike) -> Floats:
    """Return each state as it is a small part of a second later."""
    position, velocity = np.hsplit(states, 2)
    gravity = -MU_SUN * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
    return np.asarray(states + np.reshape(seconds, (-1, 1)) * np.hstack([velocity, gravity]))


def _along_real_orbit(
    document: SpaceDocument, segment: PathSegment, times: Floats
) -> tuple[Floats, Floats]:
    """Return these times of a stay, with more where its real orbit bends, and the state at each.

    The few km by which the checker's orbit misses the two legs' ends are spread over the stay.
    """
    assert segment.stay is not None
    (position, last), least = segment.stay, 2 * _SHORTEST_STEP / DAY
    while True:
        states = document.real_path(position, times)
        assert states is not None
        steps = np.diff(times)
        pull = np.diff(states[:, 3:], axis=0) / (DAY * steps[:, None])
        middle = (states[1:, :3] + states[:-1, :3]) / 2
        pull += MU_SUN * middle / np.linalg.norm(middle, axis=1, keepdims=True) ** 3
        bent = (np.linalg.norm(pull, axis=1) * DAY * steps > _MOST_KICK) & (steps > least)
        if not bent.any():
            break
        times = np.union1d(times, (times[:-1] + steps / 2)[bent])
    share = ((times - times[0]) / (times[-1] - times[0]))[:, None]
    return times, states + (1 - share) * (segment.state - states[0]) + share * (last - states[-1])


def _block(name: str, title: str, epochs: list[str], states: Floats) -> Iterator[str]:
    """Yield the lines of one segment: its metadata, its title, and its states in EME2000."""
    yield from (
        "",
        "META_START",
        f"OBJECT_NAME = {name}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = SUN",
        "REF_FRAME = EME2000",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "INTERPOLATION = LAGRANGE",
        f"INTERPOLATION_DEGREE = {min(_DEGREE, len(epochs) - 1)}",
        "META_STOP",
        "",
        f"COMMENT {title}",
    )
    equatorial = (states.reshape(-1, 3) @ _TO_EQUATOR.T).reshape(-1, 6)
    for epoch, state in zip(epochs, equatorial, strict=True):
        yield " ".join([epoch, *(f"{value: .15E}" for value in state)])


def ascii_name(name: object) -> str:
    """Return a name in printable ASCII, cut short and without square brackets, for an OEM file.

    A line holds at most 254 printable ASCII characters, and brackets in it mark a unit.
    """
    text = plain(name).encode("ascii", "backslashreplace").decode()
    return text[:100].translate(str.maketrans("[]", "()"))
