"""How `run` and `plan` end: by a signal, or with a result and where it is saved."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

import arpsolve
from arpsolve_cli.output import say
from arpsolve_cli.results import print_report
from arpsolve_cli.signals import StopSignals


@contextmanager
def early_end(noun: str, as_json: bool, stop: StopSignals) -> Iterator[None]:
    """Report a search in the block that ends early, by an error or by an interruption.

    An error prints the best tour found, if any, and is raised again. An interruption before the
    first tour, which `noun` names, prints a line and exits.
    """
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted before the first {noun}.")
        raise typer.Exit(stop.exit_status) from None
    except arpsolve.ArpsolveError as error:
        if error.result is not None and error.result.legs:
            print_report(error.result.to_dict(), as_json)
        raise


def finish(result: arpsolve.Result, command: str, as_json: bool, stop: StopSignals) -> None:
    """Print the result, where it is saved and how to carry on. Exit if it was interrupted."""
    print_report(result.to_dict(), as_json)
    resume = f"To carry on: arpsolve {command} --resume --dir {_quoted(str(result.dir))}"
    try:
        saved = arpsolve.status(result.dir)
    except arpsolve.InputError:  # The run has warned that its database is locked.
        saved = {}
    if saved.get("seconds") != result.seconds:
        say(f"Saved up to an earlier point. {resume}")
    else:
        say(f"Saved. {resume}" if saved["queue"] else f"Saved in {result.dir}")
    if result.status == "interrupted":
        raise typer.Exit(stop.exit_status)


def _quoted(word: str) -> str:
    """Quote a word for the user's shell, if it needs that.

    cmd.exe keeps single quotes. No path on Windows can hold a double one.
    """
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'
