"""How `run` and `plan` end: by a signal, or with a result and where it is saved."""

import shlex
import signal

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
    if not arpsolve.status(result.dir)["queue"]:
        say(f"Saved in {result.dir}")
    else:
        folder = shlex.quote(str(result.dir))
        say(f"Saved. To carry on: arpsolve {command} --resume --dir {folder}")
    if result.status == "interrupted":
        raise typer.Exit(stop.exit_status)
