"""A run's folder that other programs and other users look into."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import arpsolve
from arpsolve.runtime import saving
from arpsolve_cache.disk import DiskCache
from arpsolve_cache.lock import claimed, is_running
from support import cli

STRANGER = """
import os, sys, arpsolve
arpsolve.status(sys.argv[2])  # Another user may be unable to read what this imports.
if os.getuid() == 0:
    os.setgid(65534), os.setuid(65534)
try:
    print(arpsolve.status(sys.argv[1])["status"])
except arpsolve.InputError as error:
    print(error)
"""


def stopped_run(folder="run"):
    return arpsolve.solve(arpsolve.load("belt_7_1"), dir=folder, time_limit=1e-9)


@contextmanager
def held_cursor():
    uri = "file:run/run.sqlite?mode=ro"
    with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as reader:
        (cursor := reader.execute("SELECT * FROM facts")).fetchone()
        yield cursor


def test_a_run_outlasts_a_reader_and_saves_all_when_it_lets_go(monkeypatch):
    stopped_run()
    monkeypatch.setattr(saving, "_QUIET_DELAY", 0.3)
    said = []
    with held_cursor() as cursor, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: (said.append(str(message)), cursor.close())
        result = arpsolve.solve(arpsolve.load("run"), dir="run", resume=True)
    assert ["Saving is delayed" in message for message in said] == [True]
    status = arpsolve.status("run")
    assert (status["status"], status["cost"], status["queue"]) == ("optimal", result.cost, 0)
    assert status["history"][-1]["lower_bound"] == result.cost
    assert any(point["lower_bound"] == 0 for point in status["history"][1:])


def test_a_reader_that_never_lets_go_costs_the_save_and_not_the_tour(monkeypatch):
    first = stopped_run()
    monkeypatch.setattr(saving, "_LAST_WAIT", 0.0)
    with held_cursor(), pytest.warns(UserWarning) as warned:
        result = arpsolve.solve(arpsolve.load("run"), dir="run", resume=True)
    assert "still locked" in str(warned[-1].message)
    assert json.loads(Path("run/result.json").read_text())["cost"] == result.cost < first.cost
    assert arpsolve.status("run")["cost"] == first.cost
    assert arpsolve.solve(arpsolve.load("run"), dir="run", resume=True).cost == result.cost


@pytest.mark.slow
def test_the_command_prints_its_tour_beside_a_reader():
    stopped_run()
    with held_cursor() as cursor:
        threading.Timer(6, cursor.close).start()
        finished = cli("run", "--resume", "--dir", "run", "--json")
    assert (finished.returncode, json.loads(finished.stdout)["status"]) == (0, "optimal")
    assert finished.stderr.endswith("Saved in run\n")


def test_pollers_do_not_take_each_other_for_a_run_or_keep_one_out(tmp_path):
    with claimed(tmp_path):
        assert is_running(tmp_path)
    with ThreadPoolExecutor(4) as pollers:
        assert not any(pollers.map(is_running, [tmp_path] * 4000))
        polls = pollers.map(is_running, [tmp_path] * 1000)
        with claimed(tmp_path):
            list(polls)


@pytest.fixture
def public():
    """A run in a folder that any user can reach, and only root could write."""
    with tempfile.TemporaryDirectory() as name:
        stopped_run()
        Path(name).chmod(0o755)
        yield Path(shutil.copytree("run", Path(name, "run")))


def status_for_a_stranger(folder):
    for path in [*folder.iterdir(), folder]:
        path.chmod(0o555)
    command = [sys.executable, "-c", STRANGER, folder, "run"]
    return subprocess.check_output(command, text=True).strip()


def test_another_user_sees_whether_a_run_is_live(public):
    with claimed(public):
        assert status_for_a_stranger(public) == "running"
    assert status_for_a_stranger(public) == "time_limit"


def test_a_reader_who_cannot_undo_a_killed_save_is_told_why(public):
    with closing(sqlite3.connect("run/run.sqlite")) as writer:
        writer.execute("PRAGMA cache_size = 1")
        writer.execute("INSERT INTO queue VALUES (9, '', zeroblob(2000000), 0)")
        for name in ("run.sqlite", "run.sqlite-journal"):
            shutil.copy(Path("run", name), public)
    assert "killed while it was saving" in status_for_a_stranger(public)
    copy = shutil.copytree(public, "copy", copy_function=shutil.copyfile)
    Path(copy).chmod(0o755)
    assert arpsolve.status(copy)["queue"] == 1


def test_the_lock_has_the_mode_of_the_umask(tmp_path):
    before = os.umask(0o002)
    try:
        with claimed(tmp_path):
            assert (tmp_path / "lock").stat().st_mode & 0o777 == 0o664
    finally:
        os.umask(before)


def test_the_cache_leaves_a_write_ahead_log_and_maps_no_memory(tmp_path):
    import diskcache

    diskcache.Cache(str(tmp_path / "old")).close()
    (cache := DiskCache(tmp_path / "old", "space")).set("key", b"value")
    assert cache.get("key") == b"value"
    with closing(sqlite3.connect(tmp_path / "old/cache.db")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        assert dict(database.execute("SELECT * FROM Settings"))["sqlite_mmap_size"] == 0
