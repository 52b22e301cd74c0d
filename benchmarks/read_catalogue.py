"""Time and peak memory of reading the candidates of `plan` from a generated catalogue.

python benchmarks/read_catalogue.py [--rows 1500000] [--gzip] [--repeats 1]
"""

import argparse
import gzip
import random
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from arpsolve.readers.candidates import Wanted, read_candidates
from select_targets import identity, measured

CONDITIONS = "H<22,i<10", "H<99"
"""They keep about a third of the rows, and all that have an H."""


def orbits(rows: int) -> Iterator[tuple[tuple[str, str, str], str, list[float]]]:
    """Each row's identity, H, and a, e, i, om, w and ma. One H in 500 is blank."""
    draw = random.Random(1).uniform
    for k in range(1, rows + 1):
        a, e = (draw(2.1, 3.3), draw(0, 0.3)) if k % 50 else (draw(0.8, 1.8), draw(0.3, 0.7))
        elements = [a, e, *(draw(0, most) for most in (25, 360, 360, 360))]
        yield identity(k, rows), f"{draw(12, 24):5.2f}" if k % 500 else "", elements


def mpc_lines(rows: int) -> Iterator[str]:
    for (packed, number, name), magnitude, (a, e, i, om, w, ma) in orbits(rows):
        angles = "  ".join(f"{angle:9.5f}" for angle in (ma, w, om, i))
        size = f"{e:9.7f} {0.9856076686 / a**1.5:11.8f} {a:11.7f}"
        start = f"{packed:7} {magnitude:5}  0.15 K2555 {angles}  {size}"
        yield f"{start:166}{number:>8} {name:19}20250101\n"


def plain_lines(rows: int) -> Iterator[str]:
    yield "name,epoch_mjd,a,e,i,om,w,ma,H\n"
    for (_, number, name), magnitude, elements in orbits(rows):
        numbers = ",".join(f"{value:.7f}" for value in elements)
        yield f"{number} {name},60800,{numbers},{magnitude}\n".lstrip()


def jpl_lines(rows: int) -> Iterator[str]:
    """As JPL's query tool writes them at full precision."""
    yield "full_name,epoch_mjd,a,e,i,om,w,ma,H\n"
    for (_, number, name), magnitude, elements in orbits(rows):
        numbers = ",".join(f"{value:.16g}" for value in elements)
        yield f'"{number.strip("()"):>6} {name}",60800,{numbers},{magnitude}\n'


FORMATS = {"MPCORB.DAT": mpc_lines, "plain.csv": plain_lines, "jpl.csv": jpl_lines}


def measure(path: Path, where: str) -> str:
    wanted = Wanted(where=where)
    return measured(lambda: f"{len(read_candidates(path, wanted).names):,} candidates")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_500_000)
    parser.add_argument("--gzip", action="store_true")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    for name, lines in FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            with gzip.open(path, "wt", compresslevel=1) if options.gzip else path.open("w") as file:
                file.writelines(lines(options.rows))
            print(f"{name}: {options.rows:,} rows, {path.stat().st_size / 1e6:.0f} MB")
            for where in CONDITIONS:
                for _ in range(options.repeats):
                    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                        print(f"{where:12}{pool.submit(measure, path, where).result()}", flush=True)


if __name__ == "__main__":
    main()
