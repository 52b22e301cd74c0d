"""The command `arpsolve refine`."""

import json as json_text
from typing import Annotated

import typer

import arpsolve
from arpsolve_cli.exports import SourceArgument
from arpsolve_cli.options import Json
from arpsolve_cli.output import console, say
from arpsolve_cli.results import print_report

_NAME = "refined.json"


def refine(
    source: SourceArgument,
    json: Json = False,
    seed: Annotated[int, typer.Option(help="The seed of the search.", metavar="N")] = 0,
    time_limit: Annotated[
        str, typer.Option(help="Stop after so long: 90, 10m, 2h.", metavar="TIME")
    ] = "100",
) -> None:
    """Add deep-space manoeuvres to a plan's missions. No bound covers the result."""
    with console(stderr=True).status("Searching for manoeuvres"):
        refined = arpsolve.refine(source, seed=seed, time_limit=time_limit)
    path = source / _NAME if source.is_dir() else source.with_name(f"{source.stem}-{_NAME}")
    path.write_text(json_text.dumps(refined, indent=2), encoding="utf-8")
    print_report(refined, json)
    say(f"Saved in {path}, which verify and report take.")
