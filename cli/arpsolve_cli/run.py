"""`arpsolve run`"""

import shlex
import signal
from pathlib import Path
from typing import Annotated

import typer

import arpsolve
from arpsolve_cli import STARTED
from arpsolve_cli.display import progress_display
from arpsolve_cli.options import INSTANCE_HELP, Catalog, Engine, Json
from arpsolve_cli.output import print_report, say

DEFAULT_INSTANCE = "belt_10_1"


def run(
    instance: Annotated[
        str | None, typer.Argument(help=f"{INSTANCE_HELP} Default: {DEFAULT_INSTANCE}.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="The kind of decision diagram.", metavar="timegrid")
    ] = None,
    time_limit: Annotated[
        str | None,
        typer.Option(
            help="Stop after this long, set-up included: 90, 10m, 2h, 3d.", metavar="TIME"
        ),
    ] = None,
    gap: Annotated[
        str | None,
        typer.Option(help="Stop when the tour is proved this close: 1% or 0.01.", metavar="SHARE"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Cores to use. Default: all that are allowed.", metavar="N")
    ] = None,
    memory: Annotated[
        str | None,
        typer.Option(help="Memory to use: 8GB. Default: 80% of what is allowed.", metavar="SIZE"),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", help="The run's folder. Default: a new one in ./arpsolve-runs.", metavar="PATH"
        ),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on the run in --dir, or the latest unfinished.")
    ] = False,
    engine: Engine = None,
    catalog: Catalog = None,
    json: Json = False,
) -> None:
    """Find the cheapest tour of an instance, and prove it."""
    stop = _StopSignals()
    if folder is None and resume:
        folder = arpsolve.run_folder(instance, resume=True)
    problem = arpsolve.load(
        _source(instance, folder if resume else None), catalog=catalog, engine=engine
    )
    folder = folder or arpsolve.run_folder(problem.name)
    try:
        with progress_display(problem.name) as show:
            result = arpsolve.solve(
                problem,
                method=method,
                time_limit=time_limit,
                gap=gap,
                workers=workers,
                memory=memory,
                dir=folder,
                resume=resume,
                on_progress=show,
                started=STARTED,
            )
    except KeyboardInterrupt:
        say("Interrupted before the first tour.")
        raise typer.Exit(stop.exit_status) from None
    print_report(result.to_dict(), json)
    if result.status == "optimal":
        say(f"Saved in {folder}")
    else:
        say(f"Saved. To carry on: arpsolve run --resume --dir {shlex.quote(str(folder))}")
    if result.status == "interrupted":
        raise typer.Exit(stop.exit_status)


def _source(instance: str | None, resumed: Path | None) -> str | Path:
    """A run that is resumed brings its own copy of its instance, so it needs no catalogue."""
    if resumed is None:
        return DEFAULT_INSTANCE if instance is None else instance
    if instance is None:
        arpsolve.status(resumed)  # If the folder holds no run, this says so.
        return resumed
    try:
        same = arpsolve.status(resumed)["instance"] == instance
    except arpsolve.InputError:
        return instance  # There is no run yet. If there is a damaged one, `solve` will say so.
    return resumed if same and not Path(instance).exists() else instance


class _StopSignals:
    """SIGTERM, which batch systems send, stops a run the way Ctrl-C does."""

    def __init__(self) -> None:
        self.exit_status = 128 + signal.SIGINT
        signal.signal(signal.SIGINT, self._stop)
        signal.signal(signal.SIGTERM, self._stop)

    def _stop(self, number: int, _: object) -> None:
        self.exit_status = 128 + number
        # One is enough. A second could cut the printing of the result short.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt
