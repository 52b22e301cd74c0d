import re

import cloudpickle
import pytest

from support import SHARED, shared_file

# The quick tests have to end in minutes on a new checkout, where every kernel has to be compiled.
SLOW_FILES = (
    # Nearly every test in these starts processes. Those of a release are not edited to mark them.
    "releases/test_commands.py",
    "releases/test_*folders.py",
    "runtime/cluster/*",
    "runtime/test_initial_order.py",
    "runtime/test_parts.py",
    "runtime/test_resume.py",
    "runtime/test_run.py",
    "runtime/test_statistics.py",
    "cli/test_environment.py",
    "cli/test_missions.py",
    "cli/test_plan.py",
    "cli/test_run.py",
    "runtime/test_faults.py",
    "tests/test_example_ship.py",
    "methods/test_registry.py",
    "kernels/test_jit.py",
    "timegrid/test_lookahead.py",
    "tests/test_tutorial.py",
    "tests/test_worked_studies.py",
    # These compile kernels that neither `arpsolve run` nor `arpsolve plan` needs by default.
    "enclosures/*",
    "arp/test_proved_cells.py",
    "tests/test_rigorous.py",
    "tests/test_hunt.py",
    "bounds/test_cheapest.py",
    "joint/*",
    "ktsp/test_tours.py",
    "paper/test_brute_force.py",
    "paper/test_units.py",
    "arp/test_relaxed.py",
    "astro/test_cheapest_arc.py",
    "heuristics/*",
    "paper/test_diagram.py",
    "paper/test_as_published.py",
    "tabulated/*",
    "astro/test_arcs_in_line.py",
    # These try many cases of one step, which the quick comparisons with brute force also cover.
    "timegrid/test_passes.py",
    "timegrid/test_real_prefixes.py",
    "timegrid/test_suffixes.py",
    "arp/test_reference_data.py",
    "api/test_sequences.py",
    "catalogue/test_plain_bounds.py",
    "mission/test_sequence.py",
    "perturbed/*",
    "bounds/test_chains.py",
    "mission/test_real_orbits.py",
    "flybys/*",
    "diagrams/arcs/*",
    "api/test_study_*",
)
PLANS = r"catalogue/|mission/|_plan|fa9bcf3_api|test_time_limit|test_ephemeris"
RUNS = r"diagrams/|bounds/|runtime/|releases/|report/|checker/|problems/|cli/|tests/test_"


def pytest_itemcollected(item):
    # A worker process cannot import a test module, so it is sent the code of a test's classes.
    cloudpickle.register_pickle_by_value(item.module)
    if any(map(item.path.match, SLOW_FILES)):
        item.add_marker(pytest.mark.slow)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Each of the two processes starts with half of the quick tests.

    One half begins with those that plan, and the other with those that run. Otherwise both would
    spend minutes on compiling the same kernels.
    """
    if any(item.get_closest_marker("slow") for item in items):
        return
    plans, runs, others = [], [], []
    for item in items:
        is_plan, is_run = (re.search(words, item.nodeid) for words in (PLANS, RUNS))
        (plans if is_plan else runs if is_run else others).append(item)
    filling = max(len(items) // 2 - len(plans), 0)
    items[:] = [*plans, *others[:filling], *runs, *others[filling:]]


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """No test touches the user's cache or working folder, and none can start a download."""
    monkeypatch.setenv("ARPSOLVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("ARPSOLVE_CATALOG", str(SHARED / "data/Candidate_Asteroids.txt.xz"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def catalog():
    return shared_file("data/Candidate_Asteroids.txt.xz")
