"""A small compressed file can unpack to more than the memory. It is refused at a stated limit."""

import gzip
import sys
from pathlib import Path

import pytest

import arpsolve
from arpsolve.readers.deadline import ReadingStopped, reading_until
from arpsolve.readers.reader import read_targets
from arpsolve.readers.text import LONGEST_LINE
from support import cli

ROWS = "name,epoch_mjd,a,e,i,om,w,ma,note\nElm,61000,1.1259507,0.2,6.03,101.96,66.41,72.45,"
COMET = "0900P         2025 05 10.8129  1.200000  0.400000  329.4819  106.9218    4.5666  900P/A\n"
STARTS = "", ROWS, COMET, "format = 'OEF2.0'\n", "# %ECSV 1.0\n" + ROWS


def bomb(name, start, filling, megabytes):
    """Members of a gzip file may follow one another, so one is compressed and then repeated."""
    Path(name).write_bytes(
        gzip.compress(start.encode()) + gzip.compress(filling * 10**6) * megabytes
    )
    return name


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("filling", [b"x", b" "])
def test_a_line_over_the_limit_is_refused(start, filling):
    with pytest.raises(arpsolve.InputError, match="over 1,000,000 characters, which is the limit"):
        arpsolve.load(bomb("rocks.gz", start, filling, 1500))


def test_so_is_one_of_a_keplerian_tsp():
    with pytest.raises(arpsolve.InputError, match="line 2: this line has over 1,000,000"):
        arpsolve.load(bomb("moons.ktsp.gz", "c moons\nc ", b"x", 1500), points=9)


def test_a_line_at_the_limit_is_read(read):
    assert len(read(ROWS + "x" * (LONGEST_LINE - len(ROWS.split("\n")[1])) + "\n").targets) == 1


def test_the_time_limit_stops_a_file_of_empty_lines():
    with reading_until(lambda: True), pytest.raises(ReadingStopped):
        read_targets(bomb("rocks.gz", COMET, b"\n", 1500))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It limits the address space.")
@pytest.mark.parametrize("command", ["run", "plan"])
@pytest.mark.parametrize("start", [ROWS, '[{"name": "', '{"'])
def test_either_command_says_so_within_a_small_memory(command, start):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1_200_000 * 1024,) * 2)

    done = cli(command, bomb("rocks.gz", start, b"x", 1500), preexec_fn=limit)
    assert (done.returncode, "which is the limit" in " ".join(done.stderr.split())) == (2, True)
