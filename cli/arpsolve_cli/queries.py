"""The commands that solve nothing: `evaluate`, `status` and `cache`."""

from pathlib import Path
from typing import Annotated

import typer

import arpsolve
from arpsolve_cli import options as flags
from arpsolve_cli.instance import load_instance, positions_or_file
from arpsolve_cli.output import print_json, print_text, size_text
from arpsolve_cli.results import print_report


def evaluate(
    context: typer.Context,
    instance: Annotated[str, typer.Argument(help=flags.INSTANCE_HELP)],
    order: Annotated[
        str,
        typer.Option(
            help="Each target once, by position from 0: 3,1,0,2. Or, for a .ktsp, a .sol file.",
            metavar="LIST",
        ),
    ],
    timing: flags.Timing = None,
    engine: flags.Engine = None,
    catalog: flags.Catalog = None,
    json: flags.Json = False,
    select: flags.Select = None,
    start: flags.Start = None,
    epoch: flags.Epoch = None,
    origin: flags.Origin = None,
    time_price: flags.TimePrice = None,
    max_wait: flags.MaxWait = None,
    max_flight: flags.MaxFlight = None,
    points: flags.Points = None,
) -> None:
    """Give the legs and the cost of visiting the targets in a given order."""
    given, problem = positions_or_file(order), load_instance(instance, context)
    print_report(arpsolve.evaluate(problem, given, timing=timing).to_dict(), json)


def status(
    folder: Annotated[
        Path | None,
        typer.Argument(
            help="A run's folder. Default: the latest in ./arpsolve-runs.", metavar="[DIR]"
        ),
    ] = None,
    json: flags.Json = False,
) -> None:
    """Show how a run stands, whether it is running or has stopped."""
    print_report(arpsolve.status(folder), json)


def cache(
    clear: Annotated[
        bool, typer.Option("--clear", help="Delete them. The catalogue stays.")
    ] = False,
    json: flags.Json = False,
) -> None:
    """Show the cached tables and transfers. ARPSOLVE_CACHE moves them."""
    report = arpsolve.cache(clear=clear)
    if json:
        print_json(report)
    else:
        print_text(f"{report['dir']}: {size_text(report['bytes'])} of tables and transfers")
