"""How `run` and `plan` end: by a signal, or with a result and where it is saved."""

import re
import shlex
import signal
import sys

import typer

import arpsolve
from arpsolve_cli.output import print_report, say


class StopSignals:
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


def finish(result: arpsolve.Result, command: str, as_json: bool, stop: StopSignals) -> None:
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
    """cmd.exe keeps single quotes. No path on Windows can hold a double one."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'
