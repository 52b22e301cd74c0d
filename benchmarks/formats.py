"""How the time and the memory of reading each format grow with ten times the rows."""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from arpsolve.readers.reader import read_targets
from harness import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from format_writers import WRITERS, invented


def measure(path: Path, repeats: int) -> tuple[float, float]:
    """The least CPU seconds to select one row, and this process's peak in MB."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        read_targets(path, ["Rock 7"])
        seconds.append(time.process_time() - began)
    return min(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def row_of(name: str, rows: int) -> list[str]:
    figures = []
    for count in (rows, 10 * rows):
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, "file")).open("w") as file:
                file.writelines(WRITERS[name](invented(count)))
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                figures.append(pool.submit(measure, path, 3).result())
    (short, small), (long, large) = figures
    return [name, f"{long / rows * 1e5:.0f}", f"{long / short:.1f}", f"{small:.0f}, {large:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=3000)
    parser.add_argument("names", nargs="*", default=list(WRITERS))
    options = parser.parse_args()
    headings = "Format", "µs a body", "Times as long", "Peaks (MB)"
    print_table(headings, (row_of(name, options.rows) for name in options.names))


if __name__ == "__main__":
    main()
