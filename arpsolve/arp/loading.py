"""From what the user names, and the settings given with it, to a problem."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from numbers import Real
from pathlib import Path

from arpsolve.arp.dates import parse_date
from arpsolve.arp.mission import EARTH, Mission
from arpsolve.arp.problem import ArpProblem
from arpsolve.arp.targets import read_targets
from arpsolve.errors import InputError

Date = str | float | date

LONGEST = 3650.0
"""Days: the most that the longest wait or flight can be set to."""
DEAREST_DAY = 100.0


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's mission settings. None leaves a setting as it is."""

    select: str | Sequence[str | int] | None
    epoch: Date | None
    origin: str | None
    start: Date | None
    time_price: float | None
    max_wait: float | None
    max_flight: float | None

    def read(self, path: Path) -> Mission:
        """Return the mission that a file of targets describes."""
        wanted = self.select.split(",") if isinstance(self.select, str) else self.select
        select = None if wanted is None else [str(name).strip() for name in wanted]
        epoch = None if self.epoch is None else parse_date(self.epoch, "--epoch")
        self.applied_to(Mission(targets=()))  # A bad setting need not wait for a large file.
        found = read_targets(path, select, epoch, None if self._from_earth else self.origin)
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=3)
        origin = found.origin or EARTH
        mission = Mission(targets=found.targets, origin=origin, start_mjd=found.newest_epoch_mjd)
        return self.applied_to(mission)

    def adjust(self, mission: Mission, name: str) -> Mission:
        """Apply the settings to a mission that comes from no file."""
        for flag, value in (("--select", self.select), ("--epoch", self.epoch)):
            if value is not None:
                raise InputError(f"{flag} is for a file of targets, and {name} is not one.")
        if self.origin is not None and self.origin.lower() != mission.origin.name.lower():
            bodies = {body.name: body for body in mission.targets}
            if self._from_earth:
                mission = replace(mission, origin=EARTH)
            elif self.origin in bodies and len(bodies) > 1:
                others = tuple(body for body in mission.targets if body.name != self.origin)
                mission = replace(mission, origin=bodies[self.origin], targets=others)
            else:
                raise InputError(
                    f"--origin {self.origin!r} has to be Earth, or one of several targets. "
                    f"Those of {name} are {', '.join(bodies)}."
                )
        return self.applied_to(mission)

    def applied_to(self, mission: Mission) -> Mission:
        limits = mission.limits
        for name, low, high, unit in (
            ("time_price", 0.0, DEAREST_DAY, "km/s a day"),
            ("max_wait", 0.0, LONGEST, "days"),
            ("max_flight", 2 * limits.min_flight, LONGEST, "days"),
        ):
            if (value := getattr(self, name)) is not None:
                if not low <= (float(value) if isinstance(value, Real) else math.nan) <= high:
                    flag = name.replace("_", "-")
                    raise InputError(
                        f"--{flag} has to be {low:g} to {high:g} {unit}, not {value!r}."
                    )
                limits = replace(limits, **{name: float(value)})
        start = mission.start_mjd if self.start is None else parse_date(self.start, "--start")
        return replace(mission, start_mjd=start, limits=limits)

    @property
    def _from_earth(self) -> bool:
        return self.origin is not None and self.origin.strip().lower() == "earth"


def engine_called(name: str | None) -> type[ArpProblem]:
    if name == "pykep":
        from arpsolve.arp.pykep_engine import PykepProblem

        return PykepProblem
    if name not in (None, "compiled"):
        raise InputError(f"Unknown engine {name!r}. Choose compiled or pykep.")
    return ArpProblem
