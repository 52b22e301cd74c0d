"""The data that define an instance: its bodies, its start and its limits."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import AU, Body, orbit_of
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import Limits

# The benchmark measures Earth's orbit, and no other, in an older AU of 149,597,870.691 km.
EARTH = Body(
    name="Earth",
    epoch_mjd=59396.0,
    a=0.9998012770769207 * 149_597_870.691 / AU,
    e=0.01693309475505424,
    i=0.003049485258137714,
    om=166.2869706216879,
    w=297.8214889887391,
    ma=175.7352290983351,
)
BENCHMARK_START_MJD = 95739.0


@dataclass(frozen=True, kw_only=True)
class ArpInstance:
    """An instance of the Asteroid Routing Problem: its targets, origin, start and limits."""

    targets: tuple[Body, ...]
    origin: Body = EARTH
    start_mjd: float = BENCHMARK_START_MJD
    """The date from which all times are counted."""
    limits: Limits = field(default_factory=Limits)
    planet: str | None = field(default=None, compare=False)
    """The planet that was asked for as the origin, even if a row took its place. Not stored."""

    @property
    def bodies(self) -> tuple[Body, ...]:
        """The targets and then the origin, which comes last so that position −1 finds it."""
        return (*self.targets, self.origin)

    @property
    def start_date(self) -> str:
        """The start of the mission, as an ISO date and time."""
        return iso_date(self.start_mjd)

    def orbits(self) -> Floats:
        """Return a row for each of `bodies`, as the kernels take it, with time 0 at the start."""
        return np.array([orbit_of(body, self.start_mjd) for body in self.bodies])

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON data that a result holds as its `mission`, and `from_dict` reads."""
        return {
            "targets": [asdict(body) for body in self.targets],
            "origin": asdict(self.origin),
            "start_mjd": self.start_mjd,
            "limits": asdict(self.limits),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(
            targets=tuple(Body(**body) for body in data["targets"]),
            origin=Body(**data["origin"]),
            start_mjd=data["start_mjd"],
            limits=Limits(**data["limits"]),
        )
