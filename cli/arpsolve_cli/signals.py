"""Turns Ctrl-C and SIGTERM into an orderly stop, whenever they come."""

import os
import signal
from types import FrameType


def interrupt(number: int, frame: FrameType | None, last_words: str = "") -> None:
    """Raise KeyboardInterrupt, or leave at once if the signal comes during an import.

    An import can swallow the exception, or turn it into an error of its own. The main thread
    imports only before a search begins and after it is saved, so nothing is lost by leaving.
    """
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            try:
                os.write(2, last_words.encode())
            finally:
                os._exit(128 + number)
        frame = frame.f_back
    raise KeyboardInterrupt


class StopSignals:
    """Makes Ctrl-C and SIGTERM, which batch systems send, stop a run in the same orderly way."""

    def __init__(self) -> None:
        self.exit_status = 128 + signal.SIGINT
        signal.signal(signal.SIGINT, self._stop)
        signal.signal(signal.SIGTERM, self._stop)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        """Note the signal's exit status, ignore further signals, and interrupt the main thread."""
        self.exit_status = 128 + number
        # One is enough. A second could cut the printing of the result short.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        interrupt(number, frame, "Interrupted.\n")
