import importlib
import subprocess
import sys
import threading

import pytest

from arpsolve.kernels import ahead, jit
from arpsolve.kernels.tally import _Tally

SOURCE = """
from arpsolve.kernels.jit import inlined, kernel, large_part

@inlined
def double(x):
    return 2 * x

@large_part
def part(x):
    return double(x) + 1

@kernel
def whole(x):
    return part(x) + 10

def rehearse():
    whole(1.5)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """A module of kernels that no process has compiled."""
    (tmp_path / "fresh_kernels.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    yield importlib.import_module("fresh_kernels")
    del sys.modules["fresh_kernels"]


def compile_ahead(*wanted):
    before = set(threading.enumerate())
    ahead.compile_ahead(wanted, 1)
    started = set(threading.enumerate()) - before
    for thread in started:
        thread.join()
    return len(started)


def test_another_process_compiles_a_kernel_once_and_this_one_loads_it(module):
    call = ahead.Call(module.whole, (1,))
    assert [compile_ahead(call), compile_ahead(call)] == [1, 0]
    assert (module.whole(1), len(module.whole.stats.cache_hits)) == (13, 1)


@pytest.mark.slow
def test_another_process_compiles_a_part_and_this_one_the_rest(module):
    compile_ahead(ahead.Call(module.whole, (1,), ahead.Call(module.part, (1,))))
    assert module.whole(2) == 15
    assert [len(kernel.stats.cache_hits) for kernel in (module.part, module.whole)] == [1, 0]


@pytest.mark.slow
def test_a_rehearsal_runs_only_while_its_kernels_are_not_on_disk(module):
    rehearsal = ahead.Rehearsal(module.rehearse, module.whole)
    assert [compile_ahead(rehearsal), compile_ahead(rehearsal)] == [1, 0]
    assert (module.whole(0.5), len(module.whole.stats.cache_hits)) == (12, 1)


@pytest.mark.parametrize("fault", ["dies", "is missing"])
def test_a_kernel_is_compiled_here_if_the_other_process_fails(fault, module, monkeypatch):
    if fault == "dies":
        monkeypatch.setattr(ahead, "_HELPER", "raise SystemExit(3)")
    else:
        monkeypatch.setattr(sys, "executable", "no such python")
    compile_ahead(ahead.Call(module.whole, (1,)))
    assert (module.whole(1), len(module.whole.stats.cache_hits)) == (13, 0)


@pytest.mark.slow
def test_the_other_process_ends_when_the_one_that_asked_is_gone():
    asked = ahead.pickle.dumps(sys.path) + ahead.pickle.dumps(("signal:pause", None))
    assert subprocess.run([sys.executable, "-c", ahead._HELPER], input=asked).returncode == 1


def test_the_share_that_is_compiled_counts_each_function_and_never_falls(module):
    tally = _Tally()
    assert tally.share() is None
    with tally.counting(module.whole):
        tally.note("fresh_kernels:double")
        assert tally.share() == pytest.approx(1 / 3)
        with tally.counting(jit.kernel(lambda: 1)):
            assert tally.share() == pytest.approx(1 / 3)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["plan", "run belt_6_1"])
def test_what_a_first_run_has_compiled_ahead_is_what_it_then_calls(command):
    import arpsolve
    from arpsolve.diagrams.timegrid import rehearsal

    problem = arpsolve.load_mission(visit=1) if command == "plan" else arpsolve.load("belt_6_1")
    arpsolve.solve(problem, gap=0.01)
    for call in problem.arpsolve_slow_kernels():
        assert call.signature in call.kernel.signatures
        assert not call.part or not call.part.kernel.can_be_saved_as(call.part.signature)
    if command != "plan":
        known = list(rehearsal.PASSES.last.signatures)
        rehearsal.PASSES.function()
        assert rehearsal.PASSES.last.signatures == known != []
