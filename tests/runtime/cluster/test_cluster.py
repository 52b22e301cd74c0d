import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.catalogue.beam import CoarseBeam
from arpsolve.diagrams.catalogue.plain_bounds import PlainBounds
from arpsolve.diagrams.timegrid.exact import children
from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.weights import table
from arpsolve.runtime.cluster import coordinator, job, link, sharing, worker
from arpsolve.runtime.cluster.remote_worker import RemoteWorker
from arpsolve.runtime.machine import resident_memory
from arpsolve.runtime.runs import facts_of
from arpsolve.search.solver import PeelAndBound
from keplerian import held_karp, made_up, write_moons
from runtime.cluster.loopback import loopback, until
from selections import assert_agrees, food_truck
from small_catalogues import write_catalogue
from support import all_tours, cli, random_problem, solve_with
from toys import Defined, Faulty, Waves, logged_calls

TINY = PassParameters(first_width=2, growth=2, max_width=4, reach=1)
NARROW = {"method": "paper", "width": 7, "search_width": 3}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with loopback(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


@pytest.fixture(autouse=True)
def send_every_part(monkeypatch):
    """These problems are so small that the coordinator would keep their parts to itself."""
    monkeypatch.setattr(sharing, "WORTH_SENDING", 0.0)


@pytest.fixture
def only_jobs(monkeypatch):
    """Even a lone subproblem goes whole to a worker."""
    monkeypatch.setattr(coordinator.OnCluster, "_has_enough_open", lambda _: True)


@pytest.fixture(scope="module")
def optimum():
    return pytest.approx(Waves().optimum())


@pytest.mark.parametrize("method", ["timegrid", "paper"])
def test_the_command_reaches_the_local_optimum_by_either_method(method, cluster):
    done = cli("run", "belt_9_2", "--method", method, "--cluster", cluster.address, "--json")
    assert done.returncode == 0, done.stderr
    result, local = json.loads(done.stdout), arpsolve.solve(arpsolve.load("belt_9_2"))
    assert (result["status"], result["order"]) == ("optimal", local.order)
    assert result["cost"] == pytest.approx(local.cost, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*real orbits")
@pytest.mark.parametrize(
    "more", [{"top": 3}, {"duration": 900}, {"max_delta_v": 1.0}, {"perturbed": True}]
)
def test_a_plan_finds_the_same_missions_as_on_one_machine(more, cluster):
    file = write_catalogue("rocks.csv", 40, seed=5)
    keywords = {"visit": 2, "end": "2035-01-01", "stay": 30, "return_to": "Earth"} | more
    shared, local = (arpsolve.plan(file, **keywords, client=c) for c in (cluster.address, None))
    assert shared.status == local.status
    assert [tour.cost for tour in (shared, *shared.alternatives)] == pytest.approx(
        [tour.cost for tour in (local, *local.alternatives)], rel=1e-3
    )
    assert 0.999 * local.lower_bound <= shared.lower_bound <= local.cost


@pytest.mark.parametrize("seed", [11, 24])
def test_peeled_subproblems_equal_brute_force_and_each_worker_gets_the_table_once(
    seed, cluster, only_jobs, monkeypatch
):
    problem, bounds, sent, send = (
        random_problem("inclined", 7, seed),
        [],
        Counter(),
        RemoteWorker._ask,
    )

    async def counted(self, method, *arguments):
        sent[self.address, method == "keep" and arguments[1].bytes > 500_000] += 1
        return await send(self, method, *arguments)

    monkeypatch.setattr(RemoteWorker, "_ask", counted)
    result = solve_with(
        problem, TINY, client=cluster.client, on_improvement=lambda r: bounds.append(r.lower_bound)
    )
    best = all_tours(problem)[1].min()
    assert (result.status, result.cost) == ("optimal", pytest.approx(best))
    assert max(bounds) <= best + 1e-9
    for address in cluster.client.nthreads():
        assert sent[address, True] == 1
        assert sent[address, False] > 2
    until(lambda: not any(cluster.client.has_what().values()))


@pytest.mark.parametrize("seed", [11, 24])
@pytest.mark.parametrize("reachable", [True, False])
def test_layers_in_parts_equal_brute_force(seed, reachable, cluster, monkeypatch):
    problem, sent, send = random_problem("inclined", 7, seed), [], sharing.ClusterCores._send_all

    def noted(self, compute, *arguments):
        sent.append(getattr(compute, "func", None))
        send(self, compute, *arguments)

    async def reaches(*_):
        return reachable

    monkeypatch.setattr(sharing.ClusterCores, "_send_all", noted)
    monkeypatch.setattr(link.Link, "_reaches", reaches)
    monkeypatch.setattr(coordinator.OnCluster, "_has_enough_open", lambda _: False)
    monkeypatch.setattr(children, "_SAMPLE", 1)
    monkeypatch.setattr(children, "_PIECE", 1)
    result = solve_with(problem, PassParameters(), client=cluster.client)
    assert (result.status, result.cost) == ("optimal", pytest.approx(all_tours(problem)[1].min()))
    assert children._children_of in sent


def test_joint_timing_keeps_its_gap(cluster):
    problem = arpsolve.load("belt_5_1")
    local = arpsolve.solve(problem, timing="joint")
    result = arpsolve.solve(problem, timing="joint", client=cluster.client)
    assert (result.status, result.cost) == ("gap_limit", pytest.approx(local.cost))
    assert 0 < result.gap < 0.001


def test_the_published_algorithm_gives_the_optimum_and_counts_the_workers_peels(cluster):
    problem, settings = Waves(size=5), {"method": "paper", "as_published": True, "search_width": 2}
    result = arpsolve.solve(problem, client=cluster.client, **settings)
    assert (result.status, result.cost) == ("optimal", pytest.approx(problem.optimum()))
    assert result.settings["cluster"]
    assert result.statistics["peels"] > 0


def test_an_exact_table_gives_held_karps_optimum_on_the_workers(cluster):
    problem = made_up(4, bodies=10)
    result = solve_with(problem, TINY, client=cluster.client)
    assert (result.status, result.cost) == ("optimal", pytest.approx(held_karp(problem.costs)))
    assert result.statistics["peels"] > 0


def test_a_keplerian_tsp_gives_its_local_optimum(cluster):
    problem = arpsolve.load(write_moons(bodies=9), points=21)
    shared, local = (arpsolve.solve(problem, client=c) for c in (cluster.address, None))
    assert (shared.status, shared.legs) == ("optimal", local.legs)


def test_a_rigorous_run_times_its_orders_rigorously_on_the_workers(cluster):
    problem = arpsolve.load("belt_5_1")
    sampled, local = (arpsolve.solve(problem, timing="joint", rigorous=r) for r in (False, True))
    result = arpsolve.solve(problem, timing="joint", rigorous=True, client=cluster.client)
    assert result.proof == "rigorous"
    assert result.lower_bound == pytest.approx(local.lower_bound, rel=1e-7)
    assert result.lower_bound != pytest.approx(sampled.lower_bound, rel=1e-7)


def test_a_black_box_in_python_runs_on_the_workers_once_for_each_transfer(
    cluster, optimum, tmp_path
):
    result = arpsolve.solve(Waves(log=tmp_path / "log"), client=cluster.client, **NARROW)
    calls = Counter(logged_calls(tmp_path / "log"))
    assert (result.status, result.cost) == ("optimal", optimum)
    assert max(calls.values()) == 1
    assert result.transfers_evaluated == len(calls)


def test_a_worker_that_finds_the_table_too_high_restarts_the_whole_search(
    cluster, only_jobs, monkeypatch
):
    problem, honest = random_problem("belt", 6, 8), table.Table.sample
    orders, costs = all_tours(problem)

    def sample(*arguments):
        good = honest(*arguments)
        good.weights.by_flight[good.weights.by_flight < 60_000] += int(0.3 / good.grid.unit)
        return table.Table(good.grid, good.weights.by_flight)

    monkeypatch.setattr(table.Table, "sample", sample)
    monkeypatch.setattr("arpsolve.diagrams.timegrid.method.TimeGrid.violations", lambda *_: [])
    result = arpsolve.solve(problem, client=cluster.client, dir="run")
    assert facts_of(Path("run"))["notes"]["corrections"]  # The coordinator's own check is off.
    assert result.order == orders[costs.argmin()].tolist()


def test_a_jobs_correction_lowers_the_weights_on_which_the_coordinator_starts_again(
    cluster, monkeypatch
):
    problem, honest, weights = random_problem("belt", 6, 8), table.Table.sample, []
    refine = TimeGrid.refine

    def sample(*arguments):
        good = honest(*arguments)
        good.weights.by_flight[good.weights.by_flight < 60_000] += int(0.3 / good.grid.unit)
        return table.Table(good.grid, good.weights.by_flight)

    def noted(self, subproblem):
        for origin, target, depart, flight, delta_v in self.context.state.violations:
            leg = np.array([[origin, target]]), np.array([depart]), np.array([flight])
            weights.append((self.table.interpolate(*leg)[0], delta_v))
        return refine(self, subproblem)

    monkeypatch.setattr(table.Table, "sample", sample)
    monkeypatch.setattr(TimeGrid, "violations", lambda *_: [])
    monkeypatch.setattr(TimeGrid, "refine", noted)
    monkeypatch.setattr(coordinator.OnCluster, "_has_enough_open", lambda c: not c.state.violations)
    arpsolve.solve(problem, client=cluster.client)
    assert weights
    assert all(weight <= delta_v for weight, delta_v in weights)


def test_the_published_algorithm_has_one_subproblem_at_a_time_on_the_coordinator(
    cluster, monkeypatch
):
    settle, in_hand, counts = PeelAndBound.settle, set(), []

    async def noted(self, subproblem):
        in_hand.add(id(subproblem))
        counts.append((len(in_hand), len(self.state.open)))
        try:
            return await settle(self, subproblem)
        finally:
            in_hand.remove(id(subproblem))

    monkeypatch.setattr(PeelAndBound, "settle", noted)
    monkeypatch.setattr(coordinator.OnCluster, "_has_enough_open", lambda _: False)
    settings = {"method": "paper", "as_published": True, "search_width": 2}
    arpsolve.solve(Waves(size=5), client=cluster.client, **settings)
    assert {here for here, _ in counts} == {1}
    assert max(waiting for _, waiting in counts) > 1


def test_a_worker_that_has_had_a_job_gives_freed_arrays_back(cluster):
    def kept():
        np.ones(3_000_000)  # By default, glibc keeps what is smaller than the last it gave back.
        before, arrays = resident_memory(), [np.ones(1_000_000) for _ in range(12)]
        del arrays[:-1]
        return resident_memory() - before

    arpsolve.solve(arpsolve.load("belt_5_1"), client=cluster.address)
    assert min(cluster.client.run(kept).values()) < 12_000_000


def pause(paused, dask_worker):
    """As Dask does near the limit of a worker's memory."""
    dask_worker.memory_manager.memory_pause_fraction = 1e-6 if paused else 0.8


@pytest.mark.parametrize("when", ["before the run", job.work, worker.compute_batch])
def test_a_paused_worker_holds_no_run_up(when, cluster, only_jobs, monkeypatch):
    problem, client, call = arpsolve.load("belt_6_1"), cluster.client, RemoteWorker.call
    paused, given = [], []

    def pause_one(address):
        paused.append(address)
        client.run(pause, True, workers=paused)
        until(lambda: address not in client.sync(client.scheduler.ncores_running))

    def call_late(self, function, parcel):
        given.append(self.address)
        if function is when and not paused:
            pause_one(self.address)
        return call(self, function, parcel)

    monkeypatch.setattr(RemoteWorker, "call", call_late)
    try:
        if when == "before the run":
            pause_one(next(iter(client.nthreads())))
        result = arpsolve.solve(problem, client=cluster.address, time_limit=120)
    finally:
        client.run(pause, False)
        until(lambda: len(client.sync(client.scheduler.ncores_running)) == 2)
    assert (result.status, result.cost) == ("optimal", pytest.approx(all_tours(problem)[1].min()))
    assert len(paused) == 1
    assert (paused[0] in given) == (when != "before the run")


def test_a_black_box_that_raises_on_a_worker_is_named(cluster, tmp_path):
    with pytest.raises(arpsolve.ArpsolveError, match=r"transfer\(.*the model broke"):
        arpsolve.solve(Faulty("raise", tmp_path / "log"), client=cluster.client)


def test_a_time_limit_stops_the_jobs_under_way(cluster, only_jobs):
    def jobs():
        return any(cluster.client.run(lambda: len(job._inboxes)).values())

    arpsolve.solve(arpsolve.load("belt_4_1"), client=cluster.client)
    problem = Waves(size=7, seconds=0.1)
    with ThreadPoolExecutor() as thread:
        running = thread.submit(arpsolve.solve, problem, client=cluster.client, time_limit=7)
        until(jobs)
        assert running.result().status == "time_limit"
    until(lambda: not jobs(), job.SILENCE / 2)


@pytest.mark.parametrize("method", ["timegrid", "paper"])
def test_a_killed_coordinator_resumes_with_the_cluster_and_without(method, cluster, optimum):
    victim = [sys.executable, Path(__file__).parents[1] / "victim.py", "run", Path("log").resolve()]
    for address in ([cluster.address], [cluster.address], []):
        command = [*victim, method, "0", *address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            if address:
                assert "peeled\n" in process.stdout
                time.sleep(0.1)
                process.kill()
                process.wait()
                assert arpsolve.status("run")["queue"]
                shutil.copytree("run", "copy", dirs_exist_ok=True)
            else:
                status, cost = process.communicate()[0].splitlines()[-1].split()
    assert (status, float(cost)) == ("optimal", optimum)
    result = arpsolve.solve(Defined(), dir="copy", resume=True, client=cluster.client)
    assert (result.status, result.cost) == ("optimal", optimum)


def test_the_only_worker_is_killed_and_one_that_joins_late_finishes(tmp_path, optimum):
    seen = []
    with loopback(tmp_path, workers=1) as own, ThreadPoolExecutor() as thread:
        problem = Waves(seconds=0.01)
        running = thread.submit(
            solve_with, problem, TINY, client=own.client, on_progress=seen.append
        )
        until(lambda: seen and seen[-1].queue > 1)
        own.workers[0].kill()
        until(lambda: seen[-1].phase == "waiting for workers")
        own.add_workers(1)
        assert (running.result().status, running.result().cost) == ("optimal", optimum)


def test_a_lost_scheduler_ends_the_run_saved(tmp_path, optimum):
    seen = []
    with loopback(tmp_path, workers=1) as own, ThreadPoolExecutor() as thread:
        settings = {"client": own.address, "on_progress": seen.append, "folder": Path("run")}
        running = thread.submit(solve_with, Waves(seconds=0.01), TINY, **settings)
        until(lambda: seen and seen[-1].queue > 1)
        own.client.close()
        own.scheduler.kill()
        with pytest.raises(arpsolve.ArpsolveError, match="is lost"):
            running.result()
    assert arpsolve.solve(Waves(), dir="run", resume=True).cost == optimum


def refusal(address):
    done = cli("run", "belt_4_1", "--cluster", address, "--dir", "refused")
    assert (done.returncode, done.stdout, Path("refused").exists()) == (2, "", False)
    assert "Traceback" not in done.stderr
    return " ".join(done.stderr.split())


def test_a_cluster_that_cannot_serve_gets_a_clear_message(tmp_path, monkeypatch):
    with socket.socket() as closed, loopback(tmp_path, 0) as own, ThreadPoolExecutor() as threads:
        closed.bind(("127.0.0.1", 0))
        addresses = [f"tcp://127.0.0.1:{closed.getsockname()[1]}", "nonsense://", own.address]
        unreachable, senseless, empty = threads.map(refusal, addresses)
        assert "No Dask scheduler answers" in unreachable
        assert "No Dask scheduler answers" in senseless
        assert "no workers" in empty
        (older := tmp_path / "older/arpsolve-0.0.1.dist-info").mkdir(parents=True)
        (older / "METADATA").write_text("Name: arpsolve\nVersion: 0.0.1\n")
        with monkeypatch.context() as patch:
            patch.setenv("PYTHONPATH", str(older.parent), prepend=os.pathsep)
            own.add_workers(1)
        assert "but 0.0.1" in refusal(own.address)


def test_what_is_no_client_and_what_cannot_be_sent_are_refused(cluster):
    with pytest.raises(arpsolve.InputError, match="not an open Dask client"):
        arpsolve.solve(Waves(), client=8786)
    with pytest.raises(arpsolve.InputError, match="cannot be sent"), socket.socket() as held:
        arpsolve.solve(Waves(log=held), client=cluster.client)
    with pytest.raises(arpsolve.InputError, match="cluster takes at most 60"):
        arpsolve.solve(arpsolve.load("belt_61_1"), client=cluster.client)


def test_a_worker_with_another_b_is_refused_for_chained_timing_alone(tmp_path):
    (tmp_path / "other_b.py").write_text(
        "from arpsolve.problems.arp import problem\n"
        "def other(small, orbits, rows, *rest, real=problem._black_box):\n"
        "    real(small, orbits, rows + [0, 0, 1e-7], *rest)\n"
        "problem._black_box = other\n"
    )
    with loopback(tmp_path, workers=0) as mixed:
        mixed.add_workers(1, "--preload", tmp_path / "other_b.py")
        with pytest.raises(arpsolve.InputError, match="B gives other answers on the worker"):
            arpsolve.solve(arpsolve.load("belt_6_1"), client=mixed.address, dir="run", **NARROW)
        joint = arpsolve.solve(arpsolve.load("belt_2_1"), client=mixed.address, timing="joint")
    assert joint.gap <= 0.001
    assert arpsolve.solve(arpsolve.load("run"), dir="run", resume=True).status == "optimal"


def test_a_time_limit_ends_the_wait_for_a_first_worker(tmp_path):
    with loopback(tmp_path, workers=0) as empty, pytest.warns(UserWarning, match="had a worker"):
        result = arpsolve.solve(arpsolve.load("belt_6_1"), client=empty.address, time_limit=1e-9)
    assert (result.status, len(result.legs)) == ("time_limit", 6)


def test_a_users_selection_is_solved_on_a_cluster(cluster):
    problem = food_truck(3, size=6, visits=3)
    problem.pair_bounds = None  # The workers then need the coordinator's table of pairs.
    assert_agrees(problem, arpsolve.solve(problem, top=3, client=cluster.address), 30, top=3)


def test_a_users_bound_that_fails_on_a_worker_is_warned_of(cluster, monkeypatch):
    problem = food_truck(3, size=6, visits=3)
    problem.pair_bounds, problem.cell_bounds = lambda origins, _: np.full(len(origins), 1e3), None
    monkeypatch.setattr(CoarseBeam, "search", lambda *_: [])
    monkeypatch.setattr(PlainBounds, "_doubt_if_below", lambda *_: None)  # Not on the workers.
    monkeypatch.setattr(PlainBounds, "cells_at_once", 1)
    with pytest.warns(UserWarning) as caught:
        arpsolve.solve(problem, client=cluster.address)
    assert any("the problem's own bound" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_plan_with_flybys_finds_the_same_missions_as_on_one_machine(cluster):
    file = write_catalogue("rocks.csv", 3, seed=1)
    keywords = {"flyby": True, "visit": 2, "end": "2031-09-01", "max_flight": 300, "top": 2}
    shared, local = (arpsolve.plan(file, **keywords, client=c) for c in (cluster.address, None))
    assert shared.to_dict()["summary"].startswith("solved")
    for ours, theirs in zip(*([r, *r.alternatives] for r in (shared, local)), strict=True):
        assert ours.cost == pytest.approx(theirs.cost, rel=0.01)
    assert max(shared.lower_bound, local.lower_bound) <= min(shared.cost, local.cost)
    assert arpsolve.verify(shared) == []
