"""The command `arpsolve plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import arpsolve
from arpsolve_cli import STARTED
from arpsolve_cli import options as flags
from arpsolve_cli.display import progress_display
from arpsolve_cli.ending import early_end, finish
from arpsolve_cli.repeats import warn_of_overridden
from arpsolve_cli.rule_flags import as_keywords, with_rule_flags
from arpsolve_cli.signals import StopSignals

_SYNTHETIC = "synthetic"


@with_rule_flags
def plan(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(help="Orbital elements of the candidates. Default: a synthetic population."),
    ] = None,
    json: flags.Json = False,
    *,
    time_limit: flags.TimeLimit = None,
    gap: flags.PlanGap = None,
    workers: flags.WorkersFlag = None,
    memory: flags.Memory = None,
    dir: flags.Dir = None,
    resume: flags.Resume = False,
    cluster: flags.Cluster = None,
    rigorous: Annotated[bool, typer.Option("--rigorous", hidden=True)] = False,  # To refuse it.
    **rules: Any,
) -> None:
    """Choose the best few targets of a catalogue, with their dates and a lower bound."""
    unnamed = "planets" if rules["to"] or rules["sequence"] else _SYNTHETIC
    stop, name = StopSignals(), file.name if file else None if resume else unnamed
    warn_of_overridden(context)
    folder = dir or arpsolve.run_folder(name, resume=resume, plan=True)
    with early_end("mission", json, stop), progress_display(name or folder.name) as show:
        result = arpsolve.plan(
            file,
            **as_keywords(rules),
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            memory=memory,
            dir=folder,
            resume=resume,
            client=cluster,
            on_progress=show,
            started=STARTED,
            rigorous=rigorous,
        )
    finish(result, "plan", json, stop)
