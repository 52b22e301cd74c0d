"""Whether the work of a run adds up when it is killed early, or runs in short slices."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from harness import COMMAND, print_table, timed_run

MOST_SLICES = 100


def in_slices(
    arguments: Sequence[str], lengths: Iterable[float | None], kill: bool
) -> tuple[dict[str, Any] | None, int, float]:
    """The result if it finished, the slices that it took, and the seconds of the last."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [*COMMAND, *arguments, "--dir", f"{scratch}/run", "--resume", "--json"]
        environment = os.environ | {"ARPSOLVE_CACHE": scratch}
        for count, length in enumerate(lengths, 1):
            limit = [] if kill or length is None else ["--time-limit", str(length)]
            began = time.monotonic()
            try:
                done = subprocess.run(
                    command + limit,
                    env=environment,
                    capture_output=True,
                    check=True,
                    timeout=length if kill else None,
                )
            except subprocess.TimeoutExpired:
                continue
            if (result := json.loads(done.stdout))["status"] != "time_limit":
                return result, count, time.monotonic() - began
    return None, MOST_SLICES, 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=0.25, help="of a whole run, for a slice")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="default: run arp_25_22")
    options = parser.parse_args()
    verb, *flags = arguments = options.arguments or ["run", "arp_25_22"]
    whole = timed_run(*flags, verb=verb)
    seconds = whole["wall"]

    def checked(result: dict[str, Any] | None, figure: str) -> str:
        if result is None:
            return f"Not finished in {MOST_SLICES} slices"
        assert (result["status"], result["order"]) == (whole["status"], whole["order"])
        return figure

    result, _, last = in_slices(
        arguments, [0.2 * seconds, 0.25 * seconds, 0.3 * seconds, None], True
    )
    rest = checked(result, f"{last:.1f} s ({last / seconds:.0%})")
    rows = [
        ("A whole run", f"{seconds:.1f} s"),
        ("The rest, after kills at 20%, 25% and 30%", rest),
    ]
    for kill, end in ((False, "`--time-limit`"), (True, "SIGKILL")):
        result, count, _ = in_slices(arguments, repeat(options.share * seconds, MOST_SLICES), kill)
        slices = f"Slices of {options.share * seconds:.2f} s, each ended by {end}"
        rows.append((slices, checked(result, str(count))))
    print_table([f"`{' '.join(arguments)}`", "Measured"], rows)


if __name__ == "__main__":
    main()
