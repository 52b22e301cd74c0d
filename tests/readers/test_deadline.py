"""A time limit stops the reading of a large catalogue, and never that of a small one."""

import pytest

from arpsolve.readers.deadline import SMALL_ROWS, ReadingStopped, reading_until


def catalogue(rows):
    lines = (f"rock {k},61000,1.12595,0.2,6,101,66,72\n" for k in range(rows))
    return "name,epoch_mjd,a,e,i,om,w,ma\n" + "".join(lines)


def test_a_small_file_is_read_whole_however_late_it_is(candidates):
    with reading_until(lambda: True):
        assert len(candidates(catalogue(SMALL_ROWS)).names) == SMALL_ROWS


def test_a_large_file_is_stopped_only_when_late_and_within_the_block(read, candidates):
    text = catalogue(SMALL_ROWS + 2000)
    answers = iter([False, False, True])
    with reading_until(lambda: next(answers)), pytest.raises(ReadingStopped, match="--time-limit"):
        candidates(text)
    with reading_until(lambda: True), pytest.raises(ReadingStopped):
        read(text, select=["rock 1"])
    assert len(candidates(text).names) == SMALL_ROWS + 2000
