"""Runs in slices: what a slice has finished is not done again, and changes no answer.

A slice here ends after a count of steps, not of seconds, so that every machine sees the same.
"""

import random
import shutil
import sqlite3
import warnings
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.catalogue import sequence_timing, sweeps
from arpsolve.diagrams.timegrid import method, passes
from arpsolve.diagrams.timegrid.exact import expansion, saved, saved_suffixes
from arpsolve.diagrams.timegrid.exact.layer import NODE, ExactLayer
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES
from arpsolve.diagrams.timegrid.joint import method as joint
from arpsolve.diagrams.timegrid.parameters import GuideParameters, PassParameters
from arpsolve.diagrams.timegrid.relaxation import fitting
from arpsolve.diagrams.timegrid.weights import table
from arpsolve.kernels.threads import Cores
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.runtime import part_files
from arpsolve.runtime.part_files import PartFiles
from arpsolve.runtime.records import record_of
from arpsolve.search.model import Subproblem
from arpsolve.search.state import SearchState
from arpsolve_cache import store
from small_catalogues import write_catalogue
from support import all_tours, random_mission, random_problem, seeds, solve_with
from toys import Defined, Waves

STEPS = {
    "pair": (table, "pair_counts"),
    "round": (fitting, "_sample_paths"),
    "layer": (expansion, "joined"),
    "suffixes": (saved_suffixes, "joined"),
    "order": (joint, "time_jointly"),
    "sweep": (sweeps._Crossing, "reach"),
    "sequence": (sequence_timing.SequenceTiming, "run"),
}
NARROW = PassParameters(first_width=2, growth=4, max_width=8, reach=1)


class SliceEnds(Exception):
    pass


class Slices:
    def __init__(self, monkeypatch):
        self.done, self._left = Counter(), -1
        monkeypatch.setattr(part_files, "seconds_between_saves", lambda _: -1.0)
        monkeypatch.setattr(table.Table, "cached", classmethod(self._uncached))
        for name, (owner, member) in STEPS.items():
            monkeypatch.setattr(owner, member, self._counted(name, getattr(owner, member)))

    @staticmethod
    def _uncached(kind, problem, grid, resources, cores):
        return kind.sample(problem, grid, cores, resources)

    def _counted(self, name, step):
        def counted(*arguments, **keywords):
            if self._left == 0:
                raise SliceEnds
            self._left -= 1
            self.done[name] += 1
            return step(*arguments, **keywords)

        return counted

    def run(self, solve, steps, between=lambda: None):
        """The result, and the steps that all the slices took."""
        self.done = Counter()
        for _ in range(400):
            self._left = steps
            try:
                return solve(), self.done
            except SliceEnds:
                between()
        pytest.fail("it does not add up")


@pytest.fixture
def slices(monkeypatch):
    return Slices(monkeypatch)


def in_folder(problem, folder, parameters=None, timing="chained"):
    settings = {"folder": Path(folder), "resume": True, "workers": 1}
    return lambda: solve_with(problem, parameters or PassParameters(), timing, **settings)


def test_slices_of_three_steps_add_up_to_the_proof_and_leave_no_parts(slices):
    problem = arpsolve.load("belt_7_2")
    whole, needed = slices.run(in_folder(problem, "whole"), -1)
    result, done = slices.run(in_folder(problem, "run"), 3)
    assert (result.status, result.cost) == ("optimal", whole.cost)
    assert (done["pair"], done["round"]) == (42, needed["round"])
    assert needed["layer"] <= done["layer"] <= needed["layer"] + 3
    assert 0 < needed["suffixes"] <= done["suffixes"] <= needed["suffixes"] + 3
    assert not Path("run/run.parts").exists()


def test_prefixes_that_a_slice_has_grown_are_not_lost_if_the_next_can_grow_none(
    slices, monkeypatch
):
    problem, parameters = arpsolve.load("belt_8_1"), PassParameters(real_factor=200, real_share=1.0)
    optimum, honest, grown = all_tours(problem)[1].min(), saved.SavedLayers.add, []

    def add(self, layer, limit, prefixes):
        honest(self, layer, limit, prefixes)
        if len(prefixes.label) and len(grown) < 2:
            grown.append(prefixes)
            raise SliceEnds

    def between():
        if len(grown) == 2:
            monkeypatch.setattr(method.TimeGrid, "_real_beam", lambda *_: None)

    monkeypatch.setattr(saved.SavedLayers, "add", add)
    result, _ = slices.run(in_folder(problem, "run", parameters), -1, between)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_slices_too_short_for_the_early_tours_go_on_without_them(slices, monkeypatch):
    monkeypatch.setattr(method, "GUIDE", GuideParameters(fewest_targets=3))
    problem = arpsolve.load("belt_7_2")
    result, _ = slices.run(in_folder(problem, "run"), 3)
    assert (result.status, "early tours" in result.statistics["seconds"]) == ("optimal", True)


def test_rounds_at_twice_the_step_are_not_done_twice(slices, monkeypatch):
    problem = arpsolve.load("belt_7_2")
    _, usual = slices.run(in_folder(problem, "usual"), -1)
    monkeypatch.setattr(passes, "_coarse_rounds", lambda *_: 5)
    _, needed = slices.run(in_folder(problem, "whole"), -1)
    result, done = slices.run(in_folder(problem, "run"), 3)
    assert (result.status, result.cost) == ("optimal", pytest.approx(all_tours(problem)[1].min()))
    assert done["round"] == needed["round"] > usual["round"]


def test_no_order_is_timed_twice(slices):
    mission = random_mission("belt", 3, 3)
    twin = replace(mission.targets[0], name="twin", ma=mission.targets[0].ma + 0.001)
    problem = ArpProblem("twins", replace(mission, targets=(*mission.targets, twin)))
    whole, needed = slices.run(in_folder(problem, "whole", timing="joint"), -1)
    result, done = slices.run(in_folder(problem, "run", timing="joint"), 1)
    assert (result.cost, result.lower_bound) == (whole.cost, whole.lower_bound)
    assert done["order"] == needed["order"] > 1


def test_a_plan_adds_up(slices):
    file, trip = (
        write_catalogue("rocks.csv", 6, seed=1),
        {"visit": 2, "end": "2033-01-01", "top": 3},
    )
    (whole, needed), (result, done) = (
        slices.run(lambda d=d: arpsolve.plan(file, **trip, dir=d, resume=True, workers=1), steps)
        for d, steps in (("whole", -1), ("run", 3))
    )
    assert [tour.cost for tour in (result, *result.alternatives)] == pytest.approx(
        [tour.cost for tour in (whole, *whole.alternatives)], rel=1e-3
    )
    assert done["sweep"] <= needed["sweep"] > 6
    assert done["sequence"] <= needed["sequence"] > 2


@pytest.mark.parametrize("seed", seeds(8, quick=1))
def test_lost_and_damaged_parts_never_change_the_optimum(seed, slices):
    problem, dice = random_problem("inclined", 6, seed), random.Random(seed)
    best = all_tours(problem)[1].min()

    def damage():
        assert arpsolve.status("run")["lower_bound"] <= best + 1e-9
        files = sorted(path for path in Path("run/run.parts").rglob("*") if path.is_file())
        files = [path for path in files if "subproblem" in str(path)]
        for path in dice.sample(files, min(len(files), dice.randint(0, 1))):
            data, at = path.read_bytes(), dice.randrange(path.stat().st_size or 1)
            path.write_bytes(dice.choice([data[:at], data[:at] + b"\7" + data[at + 1 :]]))

    result, _ = slices.run(in_folder(problem, "run", NARROW), 4, damage)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best))


@pytest.fixture
def parts(tmp_path):
    (files := PartFiles.of_run(tmp_path, 0.0)).open("problem", 1.0)
    return files


def test_a_part_comes_back_as_it_was_and_only_under_the_same_inputs(parts):
    arrays = [np.arange(6, dtype=np.uint16).reshape(2, 3).T, np.float64(2.5), np.empty((0, 3))]
    parts.within("work", np.ones(2000), 7).put("part", *arrays)
    for stored, array in zip(
        parts.within("work", np.ones(2000), 7).get("part"), arrays, strict=True
    ):
        assert (stored.dtype, stored.shape, stored.tolist()) == (
            array.dtype,
            array.shape,
            array.tolist(),
        )
    assert parts.within("work", np.arange(2000) != 1000 * 1.0, 7).get("part") is None
    assert parts.within("work", np.ones(2000), 7).get("part") is None


def test_a_layers_pieces_are_kept_once_it_has_been_cut_short(parts):
    windows, calls = np.array([[0, 4, 16]] * 2), []
    layer = ExactLayer(np.zeros(1, NODE), np.zeros(40, np.uint16))
    for _ in range(4):
        layers = saved.SavedLayers(parts, windows)
        if not layers.limits:
            layers.add(layer, 9, NO_PREFIXES)
        assert layers.settled_limit(9) == 9
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(part_files, "seconds_between_saves", lambda _: -1.0)
            pieces = layers.pieces(lambda k: [calls.append(k) or layer], range(2), 9, Cores())
        assert [len(piece.ready) for (piece,) in pieces] == [40, 40]
    assert calls == [0, 1] * 3


def test_a_layers_pieces_are_of_no_use_with_other_suffixes(parts, monkeypatch):
    """Each piece leaves out the nodes that the suffixes of its own slice would have met."""
    monkeypatch.setattr(part_files, "seconds_between_saves", lambda _: -1.0)
    layer, calls = ExactLayer(np.zeros(1, NODE), np.zeros(40, np.uint16)), []
    for name in (7, 7, 7, 7, 8):
        layers = saved.SavedLayers(parts, np.array([[0, 4, 16]] * 2))
        if not layers.limits:
            layers.add(layer, 9, NO_PREFIXES)
        layers.settled_limit(9, name)
        layers.pieces(lambda _, name=name: [calls.append(name) or layer], range(1), 9, Cores())
    assert calls == [7, 7, 7, 8]


@pytest.mark.parametrize(
    ("field", "value"), [("label", 2), ("stop", 5), ("first", 1), ("position", 99)]
)
def test_a_forged_layer_never_reaches_a_kernel(field, value, parts):
    windows, nodes = np.array([[0, 4, 16]] * 2), np.zeros(1, NODE)
    nodes[field] = value
    saved.SavedLayers(parts, windows)
    saved.SavedLayers(parts, windows).add(
        ExactLayer(nodes, np.zeros(40, np.uint16)), 9, NO_PREFIXES
    )
    with pytest.raises(saved.LayerLost):
        saved.SavedLayers(parts, windows).layer(0)


def test_a_link_in_a_strangers_folder_is_never_followed(tmp_path):
    arpsolve.solve(problem := arpsolve.load("belt_5_1"), dir="run", time_limit=1e-9)
    (tmp_path / "mine/run-1").mkdir(parents=True)
    shutil.rmtree("run/run.parts", ignore_errors=True)
    Path("run/run.parts").symlink_to(tmp_path / "mine")
    assert arpsolve.solve(problem, dir="run", resume=True).status == "optimal"
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["run-1"]


def test_parts_that_cannot_be_written_cost_only_time():
    arpsolve.solve(problem := arpsolve.load("belt_5_1"), dir="run", time_limit=1e-9)
    shutil.rmtree("run/run.parts", ignore_errors=True)
    Path("run/run.parts").touch()
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert arpsolve.solve(problem, dir="run", resume=True).status == "optimal"


def test_a_folder_of_the_users_own_called_parts_is_left_alone(tmp_path):
    (tmp_path / "parts").mkdir()
    arpsolve.solve(arpsolve.load("belt_3_1"), dir=".")
    assert (tmp_path / "parts").is_dir()


@pytest.mark.parametrize("kind", [Waves, Defined])
def test_a_table_is_never_taken_up_by_other_costs(kind, slices):
    """Neither by a new run in the same folder, nor by a problem that may have been edited."""
    slices._left = 5
    with pytest.raises(SliceEnds):
        in_folder(kind(size=4), "run")()
    assert Path("run/run.parts").exists() == (kind is Defined)
    if kind is Defined:
        Path("run/run.sqlite").unlink()
    assert slices.run(in_folder(kind(size=4), "run"), -1)[1]["pair"] == 12


def test_a_resume_on_a_finer_grid_keeps_the_doubt_of_the_coarser_one(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(SearchState, "doubt", lambda *_: None)  # The first release recorded none.
        patch.setattr(method, "affordable_grid", lambda _, grid, *__: replace(grid, step=10.0))
        in_folder(Defined(size=5), "run", NARROW)()
    with closing(sqlite3.connect("run/run.sqlite")) as database, database:
        root = store._row(record_of(Subproblem()))
        database.execute("INSERT INTO queue VALUES (0, ?, ?, ?)", root)
    with pytest.warns(UserWarning, match="coarser than the problem's time_step"):
        assert "step of 10" in in_folder(Defined(size=5), "run")().assumes
