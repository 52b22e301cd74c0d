import math
import os
import resource
import shutil
import subprocess
import sys

import numba
import pytest

from arpsolve.kernels import ahead, compiled_files, digest, jit, linking, tally

HEADER = f"from {jit.__name__} import kernel, large_part\n"
CALL = "from arpsolve.inner.caller import caller; print(caller(), len(caller.stats.cache_hits))"


class Package:
    """A package called arpsolve that holds only the compiler's modules, and a test's own."""

    def __init__(self, folder):
        self.root = folder / "arpsolve"
        for module in (ahead, compiled_files, digest, jit, linking, tally):
            place = os.path.relpath(module.__file__, digest.PACKAGE)
            self.write(place, (digest.PACKAGE / place).read_text())

    def write(self, place, text):
        (self.root / place).parent.mkdir(parents=True, exist_ok=True)
        for folder in ((self.root / place).parent, self.root):
            (folder / "__init__.py").touch()
        (self.root / place).write_text(text)

    def kernel(self, place, name, value, imports=""):
        self.write(place, f"{HEADER}{imports}\n@kernel\ndef {name}():\n    return {value}\n")

    def call(self):
        """The caller's value in a new process, and whether it came from the cache."""
        environment = os.environ | {"PYTHONPATH": str(self.root.parent)}
        printed = subprocess.check_output([sys.executable, "-B", "-c", CALL], env=environment)
        return tuple(map(int, printed.split()))


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_a_kernel_is_cached_until_a_callee_behind_a_relative_re_export_is_edited(package):
    package.write("inner/__init__.py", "from .callee import value\n")
    package.kernel("inner/caller.py", "caller", "value()", "from . import value")
    package.kernel("inner/callee.py", "value", 1)
    assert [package.call(), package.call()] == [(1, 0), (1, 1)]
    package.kernel("inner/callee.py", "value", 2)
    assert package.call() == (2, 0)


@pytest.mark.slow
def test_moving_or_renaming_a_callee_never_serves_a_stale_kernel(package):
    package.kernel("inner/caller.py", "caller", "value()", "from arpsolve.callee import value")
    package.kernel("callee.py", "value", 1)
    assert package.call() == (1, 0)

    # The caller's file stays as it is, while the module that it names becomes a package.
    (package.root / "callee.py").unlink()
    package.write("callee/__init__.py", "from arpsolve.callee.moved import value\n")
    package.kernel("callee/moved.py", "value", 2)
    assert package.call() == (2, 0)
    package.kernel("callee/other.py", "value", 3)
    shutil.move(package.root / "callee/other.py", package.root / "callee/moved.py")
    assert package.call() == (3, 0)


def test_kernels_run_uncached_where_no_folder_is_writable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(jit, "PACKAGE", tmp_path / "file")
    monkeypatch.setattr(jit.platformdirs, "user_cache_path", lambda _: tmp_path / "file")
    compiled = jit.kernel(lambda x: x + 1)
    assert compiled(1) == 2
    assert compiled.stats.cache_path is None


def test_a_kernel_whose_source_is_gone_runs_uncached():
    scope = {}
    exec(compile("def gone(x): return x + 1", "gone.py", "exec"), scope)
    compiled = jit.kernel(scope["gone"])
    assert (compiled(1), compiled.stats.cache_path) == (2, None)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-99], lambda data: data[:900] + bytes(99) + data[999:]],
)
def test_a_damaged_kernel_is_compiled_again_and_mended(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda _: tmp_path)

    def hits():
        compiled = jit.kernel(plus_one)
        assert compiled(1) == 2
        return len(compiled.stats.cache_hits)

    assert hits() == 0
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [hits(), hits()] == [0, 1]
    assert len(file.name) < 25  # Windows allows a path 260 characters.


def test_a_kernel_runs_uncached_on_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda _: tmp_path)
    compiled, limits = jit.kernel(plus_one), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        value = compiled(1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (value, list(tmp_path.iterdir())) == (2, [])


def plus_one(x):
    return x + 1


def test_a_kernel_runs_from_its_own_file_without_that_of_its_large_part(
    package, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "saved"))
    package.write("callee.py", f"{HEADER}@large_part\ndef value(k):\n    return 3 * k\n")
    package.kernel("inner/caller.py", "caller", "value(2)", "from arpsolve.callee import value")
    assert package.call() == (6, 0)
    (file,) = tmp_path.glob("saved/kernels/callee-*/*.kernel")
    file.unlink()
    assert package.call() == (6, 1)


def test_a_function_that_a_kernel_has_trimmed_for_itself_stays_whole_for_other_callers():
    @jit.kernel
    def many_steps(unused, x):
        for _ in range(int(x)):
            x = math.atan2(math.sin(x), math.cos(x)) + math.hypot(x, 2.0) / math.cosh(x)
            x = math.atan2(math.cos(x), math.sin(x)) + math.hypot(x, 3.0) / math.exp(x)
        return x

    def twice(x):
        return many_steps(x, x) + many_steps(x, 2.0 * x)

    assert jit.kernel(twice)(3.0) == numba.njit(twice)(3.0) == pytest.approx(twice(3.0))
