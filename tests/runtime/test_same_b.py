"""A chained proof rests on one B, whatever machines it is resumed on."""

import json
import os
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.problems.arp import problem as compiled
from arpsolve.runtime import checkpoint
from arpsolve.runtime.runs import facts_of
from support import all_tours, cli, need_pykep

OTHER_B = "rest on a B whose answers differ"


@pytest.fixture
def move(monkeypatch):
    """Calling it gives B other answers, as another maths library would, only more so."""
    real = compiled._black_box

    def elsewhere(small, orbits, requests, inner, timings):
        real(small, orbits, requests + np.array([0, 0, 1e-7]), inner, timings)

    return lambda: monkeypatch.setattr(compiled, "_black_box", elsewhere)


def stop_with_a_bound(engine=None, **keywords):
    def stop(result):
        if result.lower_bound > 0:
            raise ZeroDivisionError

    problem = arpsolve.load("belt_6_1", engine=engine)
    with pytest.raises(ZeroDivisionError):
        arpsolve.solve(problem, dir="run", on_improvement=stop, **keywords)
    assert arpsolve.status("run")["queue"]


def resume(**keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = arpsolve.solve(arpsolve.load("run"), dir="run", resume=True, **keywords)
    return result, any(OTHER_B in str(warning.message) for warning in caught)


@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize("fingerprinted", [True, False])
def test_a_resumed_run_starts_again_exactly_if_b_has_changed(
    fingerprinted, moved, move, monkeypatch
):
    with monkeypatch.context() as patch:
        if not fingerprinted:  # As an earlier release wrote it.
            forgetful = property(lambda _: None, lambda *_: None)
            patch.setattr(checkpoint.Checkpoint, "b_fingerprint", forgetful, raising=False)
        stop_with_a_bound(method="paper", width=7, search_width=3)
    if moved:
        move()
    result, restarted = resume(width=64, search_width=64)
    assert (result.status, restarted) == ("optimal", moved)
    assert result.legs == arpsolve.evaluate(result.problem, result.order).legs
    assert result.cost == pytest.approx(all_tours(result.problem)[1].min(), rel=1e-12)
    assert facts_of(result.dir)["notes"]["b_fingerprint"]
    assert (arpsolve.status("run")["history"][0]["lower_bound"], resume()[1]) == (0, False)


def test_no_answer_of_the_other_b_is_left_in_the_folder(move):
    stop_with_a_bound(method="paper", width=7, search_width=3)
    move()
    problem = resume(width=64, search_width=64)[0].problem
    with closing(sqlite3.connect("run/run.sqlite")) as database:
        pages = database.execute("SELECT json, data FROM evaluations").fetchall()
    transfers = [data for heading, data in pages if json.loads(heading)["box"] == "transfer"]
    rows = np.frombuffer(b"".join(transfers)).reshape(-1, 7)
    assert len(rows)
    assert np.array_equal(problem._transfer_each(rows[:, :3].copy()), rows[:, 3:])


def test_an_initial_order_is_not_flown_with_the_answers_of_the_other_b(move):
    best = arpsolve.solve(arpsolve.load("belt_6_1"), dir="run")
    move()
    result, restarted = resume(initial_order=best.order)
    assert restarted
    assert result.legs == arpsolve.evaluate(result.problem, result.order).legs


def test_only_a_chained_result_says_that_it_is_about_one_machines_b():
    problem = arpsolve.load("belt_3_1")
    assert "maths library" in arpsolve.solve(problem).assumes
    assert "maths library" in arpsolve.solve(problem, method="paper").assumes
    assert "maths library" not in arpsolve.solve(problem, timing="joint", time_limit=1e-9).assumes


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["compiled", "pykep"])
def test_a_resume_under_another_maths_library_ends_as_a_new_run_there_does(engine):
    if engine == "pykep":
        need_pykep()
    other = os.environ | {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2"}
    stop_with_a_bound(engine, method="paper", width=7, search_width=3)
    here = facts_of(Path("run"))["notes"]["b_fingerprint"]
    resumed = cli("run", "--dir", "run", "--resume", "--width", 256, "--json", env=other)
    fresh = cli("run", "belt_6_1", "--engine", engine, "--dir", "fresh", "--json", env=other)
    there = facts_of(Path("fresh"))["notes"]["b_fingerprint"]
    assert (OTHER_B in " ".join(resumed.stderr.split())) == (here != there)
    assert json.loads(resumed.stdout)["legs"] == json.loads(fresh.stdout)["legs"]
