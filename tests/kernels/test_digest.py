import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from arpsolve.diagrams.timegrid.weights import table
from arpsolve.kernels import digest

TOP = "a/top.py"


@pytest.fixture
def digest_with(tmp_path, monkeypatch):
    """Writes a package of these files, and returns the digest of one."""
    root = tmp_path / "arpsolve"
    monkeypatch.setattr(digest, "PACKAGE", root)

    def digest_with(files, of=TOP):
        shutil.rmtree(root, ignore_errors=True)
        empty = dict.fromkeys(["__init__.py", "a/__init__.py", "b/__init__.py"], "")
        for place, text in (empty | files).items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_text(text)
        digest._read.cache_clear()
        digest._file_at.cache_clear()
        return digest.source_digest(str(root / of))

    return digest_with


@pytest.mark.parametrize(
    "files",
    [
        {TOP: "from arpsolve.b.leaf import x"},
        {TOP: "from arpsolve.b import leaf"},
        {TOP: "from arpsolve.b import (  # a (long) list\n    leaf as other,\n)"},
        {TOP: "import arpsolve.b.leaf as leaf"},
        {TOP: "from ..b.leaf import x"},
        {TOP: "from ..b import leaf"},
        {TOP: "def f():\n    from arpsolve.b.leaf import x"},
        {TOP: "from arpsolve.b import x", "b/__init__.py": "from .leaf import x"},
        {TOP: "import arpsolve", "__init__.py": "from .b.leaf import *"},
        {TOP: "from . import mid", "a/mid.py": "from . import top\nfrom ..b.leaf import x"},
    ],
)
def test_an_edit_counts_however_the_module_is_imported_and_only_if_it_is(files, digest_with):
    first = digest_with(files | {"b/leaf.py": "x = 1"})
    assert first == digest_with(files | {"b/leaf.py": "x = 1", "b/unused.py": "x = 2"})
    assert digest_with(files | {"b/leaf.py": "x = 2"}) not in (first, None)


def test_swapping_two_modules_counts(digest_with):
    top = {TOP: "from .one import x\nfrom .two import x as y"}
    before = digest_with(top | {"a/one.py": "x = 1", "a/two.py": "x = 2"})
    assert digest_with(top | {"a/one.py": "x = 2", "a/two.py": "x = 1"}) not in (before, None)


def test_moving_the_module_itself_counts(digest_with):
    places = TOP, "b/top.py", "a/renamed.py"
    assert len({digest_with({place: "x = 1"}, of=place) for place in places} - {None}) == 3


def test_missing_source_has_no_digest(digest_with):
    assert digest_with({}) is None
    assert digest_with({TOP: "from arpsolve.b.gone import x"}) is None


def test_the_quick_scan_finds_every_import_that_the_parser_finds_in_the_package():
    def is_ours(node):
        if isinstance(node, ast.ImportFrom):
            return node.level or node.module.split(".")[0] == "arpsolve"
        return isinstance(node, ast.Import) and any(
            alias.name.split(".")[0] == "arpsolve" for alias in node.names
        )

    for path in digest.PACKAGE.rglob("*.py"):
        text = path.read_text()
        parsed = map(ast.dump, filter(is_ours, ast.walk(ast.parse(text))))
        assert set(parsed) <= set(map(ast.dump, digest.imports_in(text))), path
        assert digest.source_digest(str(path)), path


TABLE_KEY = """
import importlib, sys
from types import SimpleNamespace
import arpsolve
from arpsolve.kernels.digest import PACKAGE

module = importlib.import_module(sys.argv[1])
cache = SimpleNamespace(get=lambda key: sys.exit(print(key.split()[1])))
print(PACKAGE, arpsolve.load("belt_2_1").fingerprint)
module.Table.cached(None, "grid", SimpleNamespace(cache=cache), None)
"""


@pytest.mark.slow
def test_a_cached_table_is_looked_up_under_another_key_after_any_change_to_its_code(tmp_path):
    root = tmp_path / "arpsolve"
    shutil.copytree(digest.PACKAGE, root, ignore=shutil.ignore_patterns("__pycache__"))

    def key(module=table.__name__):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", TABLE_KEY, module]
        package, *key = subprocess.check_output(command, env=environment, text=True).split()
        assert Path(package) == root
        return tuple(key)

    def key_after_editing(name):
        (path,) = root.rglob(name)
        path.write_text(path.read_text() + "\nEDITED = True\n")
        return key()

    keys = [key()]
    assert key_after_editing("page.py") == keys[0]
    keys += map(
        key_after_editing, ["weights/table.py", "weights/samples.py", "lambert.py", "planes.py"]
    )
    (path,) = root.rglob("weights/table.py")
    path.rename(path.with_name("renamed.py"))
    keys.append(key(table.__name__.replace("table", "renamed")))
    assert len(set(keys)) == len(keys)
