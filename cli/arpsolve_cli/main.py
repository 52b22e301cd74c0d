"""The entry point. It imports next to nothing, so that Ctrl-C is handled from the first moment."""

import signal

from arpsolve_cli.signals import interrupt


def main() -> None:
    """Set up the handling of Ctrl-C, and only then import and run the command."""
    # A shell starts a background job with Ctrl-C ignored, and it has to stay so.
    heeded = signal.getsignal(signal.SIGINT) is not signal.SIG_IGN
    if heeded:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from arpsolve_cli.app import run_command

        run_command()
    except KeyboardInterrupt:
        raise SystemExit(128 + signal.SIGINT) from None
    finally:
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own exit would print a trace.
