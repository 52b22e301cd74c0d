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
FileArgument = Annotated[
    Path | None,
    typer.Argument(
        help="Orbital elements of the candidates, or a study (.toml) that holds any of these "
        "flags. Default: a synthetic population."
    ),
]


@with_rule_flags
def plan(
    context: typer.Context,
    file: FileArgument = None,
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
    stop = StopSignals()
    warn_of_overridden(context)
    given = {"time_limit": time_limit, "gap": gap, "workers": workers, "memory": memory, "dir": dir}
    given |= {"resume": resume, "client": cluster, "json": json}
    keywords = under_study(file, given | as_keywords(rules))
    as_json, name = keywords.pop("json"), name_for(keywords)
    folder = keywords["dir"] = keywords["dir"] or arpsolve.run_folder(
        name, resume=keywords["resume"], plan=True
    )
    with early_end("mission", as_json, stop), progress_display(name or folder.name) as show:
        result = arpsolve.plan(**keywords, on_progress=show, started=STARTED, rigorous=rigorous)
    finish(result, "plan", as_json, stop)


def under_study(file: Path | None, given: dict[str, Any]) -> dict[str, Any]:
    """Return a command's keywords with its `targets`. A study fills in the flags not given."""
    if file is None or file.suffix.lower() != ".toml":
        return given | {"targets": file}
    study = arpsolve.read_study(file)
    unset = (key for key, value in given.items() if value is None or value is False)
    return (
        given
        | {key: study[key] for key in unset if key in study}
        | {"targets": study.get("targets")}
    )


def name_for(keywords: dict[str, Any]) -> str | None:
    """Return the name of a plan's folder, or None to resume the latest plan of any name."""
    if keywords["targets"]:
        return str(keywords["targets"].name)
    if keywords["resume"]:
        return None
    return "planets" if keywords["to"] or keywords["sequence"] else _SYNTHETIC
