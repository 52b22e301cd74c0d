"""The built-in instances: `arp_N_SEED` from the catalogue, and the synthetic `belt_N_SEED`."""

import os
import random
import re

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.model.problem import MAX_SIZE
from arpsolve.problems.arp.instance import BENCHMARK_START_MJD, ArpInstance
from arpsolve.readers import benchmark as catalogue

BUILT_IN = re.compile(r"(arp|belt)_([0-9]{1,30})_([0-9]{1,30})")

# Quantiles 0, 10, 50, 90 and 100%. The middle three are those of the real main belt.
_SHARES = (0.0, 0.1, 0.5, 0.9, 1.0)
_BELT = {
    "a": (2.15, 2.28, 2.64, 3.12, 3.25),
    "e": (0.0, 0.06, 0.14, 0.24, 0.30),
    "i": (0.0, 2.7, 8.1, 16.4, 26.0),
}


def built_in(name: str, catalog: str | os.PathLike[str] | None) -> ArpInstance:
    """Return the instance with a name such as `arp_15_42`, or raise an `InputError`.

    `catalog` is the file of the benchmark's asteroids, or None for the usual one.
    """
    match = BUILT_IN.fullmatch(name)
    if match is None:
        raise InputError(
            f"Unknown instance {name!r}. No file has that name. Name a file of targets, a "
            "benchmark instance such as arp_15_42, or a synthetic one such as belt_15_1."
        )
    size, seed = int(match[2]), int(match[3])
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"{name} has {size} targets. An instance takes from 1 to {MAX_SIZE}.")
    if match[1] == "belt":
        return ArpInstance(targets=tuple(_synthetic_belt(size, seed)))
    return ArpInstance(targets=tuple(catalogue.asteroids(benchmark_ids(size, seed), catalog)))


def benchmark_ids(size: int, seed: int) -> list[int]:
    """Return the catalogue's numbers of the asteroids in a benchmark instance.

    The benchmark draws with replacement, so an asteroid can come twice.
    """
    return [int(k) for k in np.random.default_rng(seed).integers(1, catalogue.COUNT + 1, size=size)]


def _synthetic_belt(size: int, seed: int) -> list[Body]:
    """Return random bodies whose elements are spread as those of the main belt are."""
    # Python promises that this stream never changes, which NumPy does not.
    draw = random.Random(seed).random
    return [
        Body(
            name=f"synthetic {k}",
            epoch_mjd=BENCHMARK_START_MJD,
            **{key: float(np.interp(draw(), _SHARES, values)) for key, values in _BELT.items()},
            **{angle: 360 * draw() for angle in ("om", "w", "ma")},
        )
        for k in range(size)
    ]
