"""The commands `arpsolve trade` and `arpsolve porkchop`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import arpsolve
from arpsolve_cli import STARTED
from arpsolve_cli import options as flags
from arpsolve_cli.display import progress_display
from arpsolve_cli.ending import early_end
from arpsolve_cli.options import flag
from arpsolve_cli.output import print_json, print_text, say
from arpsolve_cli.plan import FileArgument, name_for, under_study
from arpsolve_cli.repeats import warn_of_overridden
from arpsolve_cli.rule_flags import as_keywords, with_rule_flags
from arpsolve_cli.signals import StopSignals
from arpsolve_cli.study_tables import print_trade, print_window

_TRADE, _DATES = "The trade", "Dates"
_TRADE_FILES = "trade.csv", "trade.svg", "trade.json"


def _output(text: str) -> Any:
    """Declare the flag that names a file to write."""
    return typer.Option(
        "--output", "-o", help=f"{text} May be repeated.", metavar="FILE", show_default=False
    )


def _require_endings(paths: list[Path] | None, endings: tuple[str, ...]) -> None:
    """Refuse a file that could not be written, before any time is spent on its content."""
    for path in paths or ():
        if path.suffix.lower() not in endings:
            raise arpsolve.InputError(f"{path} has to end in one of {', '.join(endings)}.")
        if not path.parent.is_dir():
            raise arpsolve.InputError(
                f"{path} cannot be written: there is no folder {path.parent}."
            )


@with_rule_flags
def trade(
    context: typer.Context,
    file: FileArgument = None,
    against: Annotated[
        str | None, flag("WHAT", "duration, or launch for the date of the launch.", _TRADE)
    ] = None,
    points: Annotated[
        str | None,
        flag(
            "N|LIST",
            "How many points. Default: 10. Or the durations, or the dates round the spans.",
            _TRADE,
        ),
    ] = None,
    output: Annotated[
        list[Path] | None,
        _output("Also write the table (.csv, .json) or the plot (.svg, .png) here."),
    ] = None,
    json: flags.Json = False,
    *,
    time_limit: flags.TimeLimit = None,
    gap: flags.PlanGap = None,
    workers: flags.WorkersFlag = None,
    memory: flags.Memory = None,
    dir: flags.Dir = None,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Carry on in --dir, with the same flags.", rich_help_panel=flags.RUN
        ),
    ] = False,
    cluster: flags.Cluster = None,
    **rules: Any,
) -> None:
    """Trade a plan against its duration or its launch date, with a bound at each point."""
    stop = StopSignals()
    warn_of_overridden(context)
    _require_endings(output, (".csv", ".json", ".svg", ".png"))
    given: dict[str, Any] = {
        "against": against,
        "points": points,
        "time_limit": time_limit,
        "gap": gap,
        "workers": workers,
    }
    given |= {"memory": memory, "dir": dir, "resume": resume, "client": cluster, "json": json}
    keywords = under_study(file, given | as_keywords(rules))
    as_json, name = keywords.pop("json"), name_for(keywords) or "trade"
    if keywords["resume"] and not keywords["dir"]:
        raise arpsolve.InputError(
            "To carry on a trade, give its flags again, and its folder with --dir."
        )
    folder = keywords["dir"] = keywords["dir"] or arpsolve.run_folder(f"trade-{name}")
    with early_end("mission", as_json, stop), progress_display(name) as show:
        front = arpsolve.trade(**keywords, on_progress=show, started=STARTED)
    print_json(front.to_dict()) if as_json else print_trade(front.rows(), front.aim)
    front.write(*(folder / name for name in _TRADE_FILES), *output or ())
    say(f"Saved in {folder}: {', '.join(_TRADE_FILES)}, and each point's plan.")
    if front.interrupted:
        raise typer.Exit(stop.exit_status)


def porkchop(
    origin: Annotated[
        str, typer.Argument(help="The planet, or the body of --file, to leave from.")
    ],
    target: Annotated[str, typer.Argument(help="The planet, or the body of --file, to go to.")],
    file: Annotated[Path | None, flag("FILE", "Orbital elements. Planets need none.")] = None,
    output: Annotated[
        list[Path] | None,
        _output("Write the plot (.png, .svg) or every point (.csv). Default: porkchop.png."),
    ] = None,
    json: flags.Json = False,
    perturbed: Annotated[
        bool | None,
        typer.Option(help="Put the bodies on their real orbits. Default: only with no --file."),
    ] = None,
    epoch: Annotated[str | None, flag("DATE", "The epoch of a file that gives none.")] = None,
    start: Annotated[
        str | None, flag("DATE", "The first departure. Default: today.", _DATES)
    ] = None,
    launch_by: Annotated[
        str | None, flag("DATE", "The last departure. Default: 780 days on.", _DATES)
    ] = None,
    end: Annotated[str | None, flag("DATE", "The last arrival.", _DATES)] = None,
    min_flight: Annotated[
        str | None, flag("DAYS", "The shortest flight. Default: a sixth of the longest.", _DATES)
    ] = None,
    max_flight: Annotated[
        str | None, flag("DAYS", "The longest flight. Default: twice a Hohmann transfer's.", _DATES)
    ] = None,
    step: Annotated[
        str | None,
        flag("DAYS", "Between two dates. Default: 1, or more in a very large window.", _DATES),
    ] = None,
) -> None:
    """Map a launch window: contours of C3, arrival speed and flight time."""
    _require_endings(output, (".png", ".svg", ".csv"))
    window = arpsolve.porkchop(
        origin,
        target,
        file,
        start=start,
        launch_by=launch_by,
        end=end,
        min_flight=min_flight,
        max_flight=max_flight,
        step=step,
        perturbed=perturbed,
        epoch=epoch,
    )
    paths = window.write(*output or [Path("porkchop.png")])
    if json:
        print_json(window.to_dict() | {"files": list(map(str, paths))})
        return
    print_window(window.to_dict())
    for path in paths:
        print_text(str(path))
