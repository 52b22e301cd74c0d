"""Runs a command, and turns its errors into messages and exit statuses."""

import gc
import io
import os
import sys
import threading
import time
import warnings

import typer

import arpsolve
from arpsolve_cli import exports, plan, queries, refine, run, studies
from arpsolve_cli.output import say, warn_once
from arpsolve_cli.switches import PlainCommand, PlainGroup

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""The garbage collector's threshold.

With Python's default, the collector takes a fifth of the time that numba takes to import.
"""

app = typer.Typer(
    help="Plan a spacecraft's tour of asteroids, and prove it the cheapest.",
    cls=PlainGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    plan.plan,
    studies.trade,
    studies.porkchop,
    run.run,
    queries.evaluate,
    queries.status,
    refine.refine,
    exports.verify,
    exports.report,
    queries.cache,
):
    app.command(cls=PlainCommand)(command)


@app.callback(invoke_without_command=True)
def options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"arpsolve {arpsolve.__version__}")
        raise typer.Exit


def run_command() -> None:
    """Run the command that `sys.argv` names, print any error, and exit with its status."""
    code: int | str | None = 0
    callers_threads = set(threading.enumerate())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name can have letters that the locale lacks.
    warnings.showwarning = _show_warning
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # On Windows, click would take the packed number ~0K8Q for a user's home folder.
        app(prog_name="arpsolve", windows_expand_args=False)
    except arpsolve.ArpsolveError as error:
        say(f"Error: {error}")
        code = 2 if isinstance(error, arpsolve.InputError) else 1
    except OSError as error:  # A full disk can strike anywhere, even in the compiler.
        say(f"Error: {error}")
        code = 1
    except KeyboardInterrupt:
        code = 130
    except SystemExit as finished:
        code = finished.code
    if isinstance(code, int) and _still_computing(set(threading.enumerate()) - callers_threads):
        # All is saved. A compiler or a sort that cannot be stopped must not hold up the exit.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a Python warning once, as a plain line on standard error.

    While the live panel is up it stands in for `sys.stderr`, and prints the line above itself.
    """
    warn_once(str(message))


def _still_computing(threads: set[threading.Thread]) -> bool:
    """Tell whether any of arpsolve's threads among these is still alive after a short wait."""
    deadline = time.monotonic() + 0.2
    ours = [thread for thread in threads if thread.name.startswith("arpsolve")]
    for thread in ours:
        thread.join(max(deadline - time.monotonic(), 0))
    return any(thread.is_alive() for thread in ours)
