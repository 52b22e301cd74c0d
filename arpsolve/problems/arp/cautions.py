"""Warnings about a mission that can be solved, but that the model may not describe well."""

from collections.abc import Iterator, Sequence

from arpsolve.astro.dates import iso_date
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.origins import is_planet
from arpsolve.problems.planet_cautions import outside_the_fit

_YEAR = 365.25
_FAR_FROM_HALF, _FAR_FROM_ANY = 30, 100
"""A start is warned of if it is so many years from half of the epochs, or from any one.

A catalogue holds a few lost objects, whose epochs are decades old.
"""


def cautions(mission: ArpInstance, epochs_mjd: Sequence[float]) -> Iterator[str]:
    """Yield warnings of a start far from the epochs or a planet's fit, and of retrograde orbits.

    `epochs_mjd` has one for each target, or none if the start need not be near them.
    """
    start = mission.start_date[:10]
    years = [(mission.start_mjd - epoch) / _YEAR for epoch in epochs_mjd]
    far = [k for k, span in enumerate(years) if abs(span) > _FAR_FROM_HALF]
    if far:
        worst = max(far, key=lambda k: abs(years[k]))
        if 2 * len(far) >= len(years) or abs(years[worst]) > _FAR_FROM_ANY:
            yield (
                f"the start, {start}, is {abs(years[worst]):.0f} years "
                f"{'after' if years[worst] > 0 else 'before'} the epoch of "
                f"{mission.targets[worst].name!r}, {iso_date(epochs_mjd[worst])[:10]}. Two-body "
                "orbits drift far in such a time. Check --start, or use elements of a nearer "
                f"epoch. Targets over {_FAR_FROM_HALF} years from the start: {len(far)} of "
                f"{len(years)}."
            )
    if is_planet(mission.origin):
        yield from outside_the_fit(mission.origin.name, mission.start_mjd)
    if retrograde := list(dict.fromkeys(body.name for body in mission.bodies if body.i > 90)):
        more = f" and {len(retrograde) - 3} more" * (len(retrograde) > 3)
        yield (
            f"retrograde orbits (i above 90°): {', '.join(map(repr, retrograde[:3]))}{more}. Only "
            "prograde arcs are flown, so a leg to or from one can cost many times what a "
            "retrograde arc would, and the bound holds for prograde arcs alone."
        )


def kept_earth(folder: str) -> str:
    """Return the warning that a run's folder still uses the benchmark's Earth."""
    return (
        f"{folder} keeps the Earth that it stored. That is the benchmark's, which drifts from the "
        "real one by about 0.1° for each year from 2021. For the real Earth, start a new run from "
        "the file of targets."
    )
