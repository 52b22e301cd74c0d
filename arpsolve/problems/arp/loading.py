"""Makes an instance from the targets that the user names, and the settings given with them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

from arpsolve.astro.dates import parse_date
from arpsolve.astro.planets import planet_named
from arpsolve.model import quantities
from arpsolve.model.errors import InputError
from arpsolve.problems.arp.cautions import cautions, kept_earth
from arpsolve.problems.arp.instance import EARTH, ArpInstance
from arpsolve.problems.arp.origins import from_planet, is_planet, with_origin
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.problems.planet_cautions import row_for_planet
from arpsolve.readers.reader import read_targets
from arpsolve.readers.text import tidy

Date = str | float | date

LONGEST = 3650.0
"""The most days that the longest wait or flight can be set to."""
DEAREST_DAY = 100.0
"""The highest price of time that can be set, in km/s a day."""


@dataclass(frozen=True, kw_only=True)
class InstanceSettings:
    """The user's mission settings. None leaves a setting as it is."""

    select: str | Sequence[str | int] | None
    epoch: Date | None
    origin: str | None
    start: Date | None
    time_price: float | str | None
    max_wait: float | str | None
    max_flight: float | str | None
    warned: list[str] = field(default_factory=list)
    """The warnings that have been given so far, for the problem to keep."""

    def read(self, targets: object) -> ArpInstance:
        """Return the mission that a file or a table of targets describes."""
        wanted = self.select.split(",") if isinstance(self.select, str) else self.select
        select = None if wanted is None else [str(name).strip() for name in wanted]
        epoch = None if self.epoch is None else parse_date(self.epoch, "--epoch")
        self.applied_to(ArpInstance(targets=()))  # A bad setting need not wait for a large file.
        found = read_targets(targets, select, epoch, self.origin, default_origin="Earth")
        self._warn(found.warnings)
        mission = self.applied_to(
            ArpInstance(targets=found.targets, start_mjd=found.newest_epoch_mjd)
        )
        planet = planet_named(tidy(self.origin or "Earth"))
        if found.origin is None:
            mission = from_planet(mission, planet or "Earth")
        else:
            mission = replace(mission, origin=found.origin, planet=planet)
            if planet:
                asked_for = self.origin is not None
                self._warn(row_for_planet(mission.origin, planet, mission.start_mjd, asked_for))
        self._warn(cautions(mission, found.epochs_mjd))
        return mission

    def adjust(self, stored: ArpInstance, name: str, built_in: bool) -> ArpInstance:
        """Return a built-in mission, or that of a run's folder, with these settings applied.

        It gives any warnings about that mission, and refuses --select and --epoch, which need a
        file of targets.
        """
        for flag, value in (("--select", self.select), ("--epoch", self.epoch)):
            if value is not None:
                raise InputError(f"{flag} is for a file of targets, and {name} is not one.")
        mission = self.applied_to(stored)
        moved = mission.start_mjd != stored.start_mjd
        if moved and is_planet(stored.origin):
            mission = from_planet(mission, stored.origin.name)
        if self.origin is not None:
            mission = with_origin(mission, self.origin, name, built_in)
        if mission.origin == EARTH and not built_in:
            self._warn([kept_earth(name)])
        epochs = [body.epoch_mjd for body in mission.targets] if moved and not built_in else []
        self._warn(cautions(mission, epochs))
        return mission

    def applied_to(self, mission: ArpInstance) -> ArpInstance:
        """Return the mission with the user's start and limits, and refuse any out of range."""
        limits = mission.limits
        for name, read, low, high, unit in (
            (
                "time_price",
                partial(quantities.in_unit, unit="km/s(?:/d|/day| a day| per day)"),
                0.0,
                DEAREST_DAY,
                "km/s a day",
            ),
            ("max_wait", quantities.days, 0.0, LONGEST, "days"),
            ("max_flight", quantities.days, 2 * limits.min_flight, LONGEST, "days"),
        ):
            if (value := getattr(self, name)) is not None:
                if not low <= read(value) <= high:
                    flag = name.replace("_", "-")
                    raise InputError(
                        f"--{flag} has to be {low:g} to {high:g} {unit}, not {value!r}."
                    )
                limits = replace(limits, **{name: read(value)})
        start = mission.start_mjd if self.start is None else parse_date(self.start, "--start")
        return replace(mission, start_mjd=start, limits=limits)

    def _warn(self, messages: Iterable[str]) -> None:
        """Give each warning to the user, and keep it in `warned`."""
        for message in messages:
            self.warned.append(message)
            warnings.warn(message, stacklevel=6)


def engine_called(name: str | None) -> type[ArpProblem]:
    """Return the class of problem for an engine's name. None means the compiled engine."""
    if name == "pykep":
        from arpsolve.problems.arp.pykep_engine import PykepProblem

        return PykepProblem
    if name not in (None, "compiled"):
        raise InputError(f"Unknown engine {name!r}. Choose compiled or pykep.")
    return ArpProblem
