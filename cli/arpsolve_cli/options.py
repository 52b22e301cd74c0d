"""The flags of `plan`, `run` and `evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

INSTANCE_HELP = (
    "A benchmark instance (arp_15_42), a synthetic one (belt_15_1), a file of orbital elements, "
    "or a Keplerian TSP (.ktsp)."
)


def _flag(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
MethodFlag = Annotated[str | None, _flag("NAME", "The diagram: timegrid (default) or paper.")]
Timing = Annotated[
    str | None, _flag("NAME", "chained (default) times each leg alone; joint times all together.")
]
Rigorous = Annotated[
    bool, typer.Option("--rigorous", help="Prove every weight, so that no bound rests on samples.")
]
InitialOrder = Annotated[
    str | None, _flag("LIST", "Start from this tour, written as for evaluate: 3,1,0,2.")
]
Engine = Annotated[str | None, _flag("NAME", "What times a leg: compiled (default) or pykep.")]
Catalog = Annotated[
    Path | None,
    _flag(
        "FILE", "The benchmark's catalogue. Default: ARPSOLVE_CATALOG, the cache, or a download."
    ),
]

_RUN = "Limits and saving"
TimeLimit = Annotated[
    str | None, _flag("TIME", "Stop after this long, set-up included: 90, 10m, 2h, 3d.", _RUN)
]
Gap = Annotated[str | None, _flag("SHARE", "Stop once the gap is this small: 1% or 0.01.", _RUN)]
WorkersFlag = Annotated[
    int | None, _flag("N", "Cores to use. Default: all that are allowed.", _RUN)
]
Memory = Annotated[str | None, _flag("SIZE", "Such as 8GB. Default: 80% of what is allowed.", _RUN)]
Dir = Annotated[
    Path | None, _flag("PATH", "The run's folder. Default: a new one in ./arpsolve-runs.", _RUN)
]
Resume = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Carry on the run in --dir, or the latest unfinished.",
        rich_help_panel=_RUN,
    ),
]
Cluster = Annotated[
    str | None, _flag("ADDRESS", "Use the workers of this Dask scheduler: tcp://host:8786.", _RUN)
]

_MISSION = "Mission"
Select = Annotated[
    list[str] | None,
    _flag("LIST", "Targets from the file, by name or number. May be repeated.", _MISSION),
]
Start = Annotated[
    str | None, _flag("DATE", "An ISO date or MJD. A file's default: its newest epoch.", _MISSION)
]
Epoch = Annotated[str | None, _flag("DATE", "The epoch of a file that gives none.", _MISSION)]
Origin = Annotated[
    str | None,
    _flag("NAME", "Leave from another planet, or a body of the file or instance.", _MISSION),
]
TimePrice = Annotated[
    str | None, _flag("KM/S", "The cost of one day. Default: 2/30, or 0.0667.", _MISSION)
]
MaxWait = Annotated[str | None, _flag("DAYS", "The longest wait. Default: 730.", _MISSION)]
MaxFlight = Annotated[str | None, _flag("DAYS", "The longest flight. Default: 730.", _MISSION)]
Points = Annotated[
    str | None, _flag("P", "For a .ktsp file: the times at which a leg can start or end.", _MISSION)
]

_TARGETS = "Targets"
Visit = Annotated[
    int | None, _flag("K", "How many targets to visit. Default: all, if at most 8.", _TARGETS)
]
Candidates = Annotated[
    list[str] | None, _flag("LIST", "The candidates, by name or number. Default: all.", _TARGETS)
]
Where = Annotated[
    list[str] | None, _flag("TESTS", 'Only rows that pass each test: "H<22,i<10".', _TARGETS)
]
Include = Annotated[list[str] | None, _flag("LIST", "Targets that have to be visited.", _TARGETS)]
Top = Annotated[int | None, _flag("N", "Find the N cheapest sequences. Default: 1.", _TARGETS)]

End = Annotated[
    str | None, _flag("DATE", "The last arrival is by then. Default: ten years on.", _MISSION)
]
LaunchBy = Annotated[str | None, _flag("DATE", "The launch window closes.", _MISSION)]
Duration = Annotated[
    str | None, _flag("DAYS", "The longest time from launch to the last arrival.", _MISSION)
]
Stay = Annotated[str | None, _flag("DAYS", "The least time at each target. Default: 0.", _MISSION)]
ReturnTo = Annotated[
    str | None, _flag("NAME", "End at this planet, or this body of the file.", _MISSION)
]

_DELTA_V = "Delta-v"
LaunchSpeed = Annotated[
    str | None, _flag("KM/S", "The launcher gives this much v-infinity for free.", _DELTA_V)
]
ParkingOrbit = Annotated[
    str | None, _flag("KM", "Instead, pay to leave a circular orbit at this height.", _DELTA_V)
]
ReturnSpeed = Annotated[
    str | None, _flag("KM/S", "Entry takes this much v-infinity for free.", _DELTA_V)
]
MaxDeltaV = Annotated[
    str | None, _flag("KM/S", "Only a cheaper mission counts. Else: infeasible.", _DELTA_V)
]
PlanGap = Annotated[
    str | None, _flag("SHARE", "Stop once the gap is this small. Default: 0.1%.", _RUN)
]

_PAPER = "With --method paper"
Width = Annotated[int | None, _flag("N", "The most nodes in a layer of a diagram.", _PAPER)]
SearchWidth = Annotated[int | None, _flag("N", "The width of the embedded search.", _PAPER)]
Peel = Annotated[str | None, _flag("NAME", "The node to peel: maximal or last-exact.", _PAPER)]
QueueFlag = Annotated[str | None, _flag("NAME", "The order: best-bound or depth-first.", _PAPER)]
Multi = Annotated[
    int | None, _flag("N", "Starts of B' in a window. Default: enough for its length.", _PAPER)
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
