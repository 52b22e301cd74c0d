"""The command `arpsolve run`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import arpsolve
from arpsolve_cli import STARTED
from arpsolve_cli import options as flags
from arpsolve_cli.display import progress_display
from arpsolve_cli.ending import early_end, finish
from arpsolve_cli.instance import load_instance, positions_or_file
from arpsolve_cli.signals import StopSignals

DEFAULT_INSTANCE = "belt_10_1"


def run(
    context: typer.Context,
    instance: Annotated[
        str | None, typer.Argument(help=f"{flags.INSTANCE_HELP} Default: {DEFAULT_INSTANCE}.")
    ] = None,
    method: flags.MethodFlag = None,
    timing: flags.Timing = None,
    rigorous: flags.Rigorous = False,
    initial_order: flags.InitialOrder = None,
    engine: flags.Engine = None,
    catalog: flags.Catalog = None,
    json: flags.Json = False,
    time_limit: flags.TimeLimit = None,
    gap: flags.Gap = None,
    workers: flags.WorkersFlag = None,
    memory: flags.Memory = None,
    dir: flags.Dir = None,
    resume: flags.Resume = False,
    cluster: flags.Cluster = None,
    select: flags.Select = None,
    start: flags.Start = None,
    epoch: flags.Epoch = None,
    origin: flags.Origin = None,
    time_price: flags.TimePrice = None,
    max_wait: flags.MaxWait = None,
    max_flight: flags.MaxFlight = None,
    points: flags.Points = None,
    width: flags.Width = None,
    search_width: flags.SearchWidth = None,
    peel: flags.Peel = None,
    queue: flags.QueueFlag = None,
    multi: flags.Multi = None,
    earliest_times: flags.EarliestTimes = False,
    as_published: flags.AsPublished = False,
) -> None:
    """Find the cheapest tour of an instance, and prove it."""
    stop, folder = StopSignals(), dir
    if folder is None and resume:
        folder = arpsolve.run_folder(instance, resume=True)
    if folder and resume and points is None and str(instance).lower().endswith(".ktsp"):
        with suppress(arpsolve.InputError):  # There is no run yet.
            context.params["points"] = arpsolve.status(folder).get("mission", {}).get("points")
    problem = load_instance(_source(instance, folder if resume else None), context)
    folder = folder or arpsolve.run_folder(problem.name)
    with early_end("tour", json, stop), progress_display(problem.name) as show:
        result = arpsolve.solve(
            problem,
            method=method,
            timing=timing,
            rigorous=rigorous or None,
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            memory=memory,
            dir=folder,
            resume=resume,
            client=cluster,
            on_progress=show,
            started=STARTED,
            width=width,
            search_width=search_width,
            peel=peel,
            queue=queue,
            multi=multi,
            earliest_times=earliest_times or None,
            as_published=as_published or None,
            initial_order=None if initial_order is None else positions_or_file(initial_order),
        )
    finish(result, "run", json, stop)


def _source(instance: str | None, resumed: Path | None) -> str | Path:
    """Return what to load the instance from: its name or file, or the folder that is `resumed`.

    A run that is resumed brings its own copy of its instance, so it needs no catalogue.
    """
    if resumed is None:
        return DEFAULT_INSTANCE if instance is None else instance
    if instance is None:
        arpsolve.status(resumed)  # If the folder holds no run, this says so.
        return resumed
    try:
        same = arpsolve.status(resumed)["instance"] == instance
    except arpsolve.InputError:
        return instance  # There is no run yet. If there is a damaged one, `solve` will say so.
    return resumed if same and not Path(instance).is_file() else instance
