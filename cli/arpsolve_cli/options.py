"""The flags of the commands, apart from the rules of a mission, which the library declares."""

from pathlib import Path
from typing import Annotated, Any

import typer

INSTANCE_HELP = (
    "A benchmark instance (arp_15_42), a synthetic one (belt_15_1), a file of orbital elements, "
    "or a Keplerian TSP (.ktsp)."
)


def flag(metavar: str, text: str, panel: str | None = None) -> Any:
    """Declare a flag that takes a value, under this heading of the help."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
MethodFlag = Annotated[str | None, flag("NAME", "The diagram: timegrid (default) or paper.")]
Timing = Annotated[
    str | None, flag("NAME", "chained (default) times each leg alone; joint times all together.")
]
Rigorous = Annotated[
    bool, typer.Option("--rigorous", help="Prove every weight, so that no bound rests on samples.")
]
InitialOrder = Annotated[
    str | None, flag("LIST", "Start from this tour, written as for evaluate: 3,1,0,2.")
]
Engine = Annotated[str | None, flag("NAME", "What times a leg: compiled (default) or pykep.")]
Catalog = Annotated[
    Path | None,
    flag("FILE", "The benchmark's catalogue. Default: ARPSOLVE_CATALOG, the cache, or a download."),
]

RUN = "Limits and saving"
TimeLimit = Annotated[
    str | None, flag("TIME", "Stop after this long, set-up included: 90, 10m, 2h, 3d.", RUN)
]
Gap = Annotated[str | None, flag("SHARE", "Stop once the gap is this small: 1% or 0.01.", RUN)]
WorkersFlag = Annotated[int | None, flag("N", "Cores to use. Default: all that are allowed.", RUN)]
Memory = Annotated[str | None, flag("SIZE", "Such as 8GB. Default: 80% of what is allowed.", RUN)]
Dir = Annotated[
    Path | None, flag("PATH", "The run's folder. Default: a new one in ./arpsolve-runs.", RUN)
]
Resume = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Carry on the run in --dir, or the latest unfinished.",
        rich_help_panel=RUN,
    ),
]
Cluster = Annotated[
    str | None, flag("ADDRESS", "Use the workers of this Dask scheduler: tcp://host:8786.", RUN)
]

_MISSION = "Mission"
Select = Annotated[
    list[str] | None,
    flag("LIST", "Targets from the file, by name or number. May be repeated.", _MISSION),
]
Start = Annotated[
    str | None, flag("DATE", "An ISO date or MJD. A file's default: its newest epoch.", _MISSION)
]
Epoch = Annotated[str | None, flag("DATE", "The epoch of a file that gives none.", _MISSION)]
Origin = Annotated[
    str | None,
    flag("NAME", "Leave from another planet, or a body of the file or instance.", _MISSION),
]
TimePrice = Annotated[
    str | None, flag("KM/S", "The cost of one day. Default: 2/30, or 0.0667.", _MISSION)
]
MaxWait = Annotated[str | None, flag("DAYS", "The longest wait. Default: 730.", _MISSION)]
MaxFlight = Annotated[str | None, flag("DAYS", "The longest flight. Default: 730.", _MISSION)]
Points = Annotated[
    str | None, flag("P", "For a .ktsp file: the times at which a leg can start or end.", _MISSION)
]

PlanGap = Annotated[
    str | None,
    flag("SHARE", "Stop once the gap is this small. Default: 0.1%, or 1% with flybys.", RUN),
]

_PAPER = "With --method paper"
Width = Annotated[int | None, flag("N", "The most nodes in a layer of a diagram.", _PAPER)]
SearchWidth = Annotated[int | None, flag("N", "The width of the embedded search.", _PAPER)]
Peel = Annotated[str | None, flag("NAME", "The node to peel: maximal or last-exact.", _PAPER)]
QueueFlag = Annotated[str | None, flag("NAME", "The order: best-bound or depth-first.", _PAPER)]
Multi = Annotated[
    int | None, flag("N", "Starts of B' in a window. Default: enough for its length.", _PAPER)
]
EarliestTimes = Annotated[
    bool,
    typer.Option(
        "--earliest-times", help="Search for earliest start times.", rich_help_panel=_PAPER
    ),
]
AsPublished = Annotated[
    bool,
    typer.Option(
        "--as-published", help="Run the algorithm as the paper prints it.", rich_help_panel=_PAPER
    ),
]
