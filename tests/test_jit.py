import os
import shutil
import subprocess
import sys
from pathlib import Path

import arpsolve
from arpsolve import jit

CALLER = """
from arpsolve.callee import value
from arpsolve.jit import kernel

@kernel
def caller():
    return value()
"""


def test_an_edit_to_a_callee_in_another_file_is_never_missed(tmp_path):
    package = tmp_path / "arpsolve"
    package.mkdir()
    shutil.copy(Path(arpsolve.__file__).with_name("jit.py"), package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    script = "from arpsolve.caller import caller; print(caller(), len(caller.stats.cache_hits))"
    printed = []
    for value in (1, 1, 22):
        callee = f"from arpsolve.jit import kernel\n@kernel\ndef value():\n    return {value}\n"
        (package / "callee.py").write_text(callee)
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        printed.append(subprocess.check_output([sys.executable, "-c", script], env=environment))
    assert [line.split() for line in printed] == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]


def test_kernels_run_uncached_where_no_folder_is_writable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path / "file")
    monkeypatch.setattr(jit.platformdirs, "user_cache_path", lambda _: tmp_path / "file")
    compiled = jit.kernel(lambda x: x + 1)
    assert compiled(1) == 2
    assert compiled.stats.cache_path is None
