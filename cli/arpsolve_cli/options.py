"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

INSTANCE_HELP = "A benchmark instance such as arp_15_42, or a synthetic one such as belt_15_1."

Catalog = Annotated[
    Path | None,
    typer.Option(
        help="The benchmark's catalogue. Default: ARPSOLVE_CATALOG, the cache, or one download.",
        metavar="FILE",
    ),
]
Engine = Annotated[
    str | None,
    typer.Option(
        help="What times each leg: our kernel (default), or SciPy over pykep.",
        metavar="compiled|pykep",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
