"""The commands that take a result further: `verify` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

import arpsolve
from arpsolve_cli.options import Json
from arpsolve_cli.output import print_json, print_text

SourceArgument = Annotated[
    Path,
    typer.Argument(
        help="A run's folder, or what run, plan or evaluate prints with --json.",
        metavar="DIR|RESULT.json",
    ),
]


def verify(source: SourceArgument, json: Json = False) -> None:
    """Check a result without the solver, by flying each arc. Exit with 1 on any mismatch."""
    mismatches = arpsolve.verify(source)
    if json:
        print_json({"verified": not mismatches, "mismatches": mismatches})
    elif mismatches:
        for mismatch in mismatches:
            print_text(mismatch["message"])
        print_text(f"Not verified: {len(mismatches)} mismatch{'es' * (len(mismatches) > 1)}.")
    else:
        print_text("Verified: each arc meets its target, and the dates, limits and costs agree.")
        print_text("That no tour is cheaper is not checked.")
    if mismatches:
        raise typer.Exit(1)


def report(
    source: SourceArgument,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            help="Write this file: the page (.html), the trajectory (.svg, .png), the legs "
            "(.csv), a plan's missions (missions.csv), an ephemeris for CCSDS (.oem) or SPICE "
            "(.bsp), or a Keplerian TSP's tour (.sol). May be repeated. Default: the usual ones, "
            "in the run's folder.",
            metavar="FILE",
        ),
    ] = None,
) -> None:
    """Write a page with the trajectory, the legs, the bounds and a porkchop plot for each leg."""
    for path in arpsolve.write_report(source, *output or []):
        print_text(str(path))
