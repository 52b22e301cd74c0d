"""Rules of docs/architecture.md that import-linter cannot hold."""

import ast
import inspect
import re
from collections import Counter
from pathlib import Path

import arpsolve
from arpsolve.methods.registry import METHODS
from arpsolve.search import peel_and_bound

PACKAGE, TREE = Path(arpsolve.__file__).parent, Path(__file__).parents[1]


def sources(*except_in):
    paths = [*PACKAGE.rglob("*.py"), *TREE.glob("cli/**/*.py"), *TREE.glob("cache/**/*.py")]
    texts = {path: path.read_text() for path in paths}
    left_out = [PACKAGE / folder for folder in except_in]
    return {path: text for path, text in texts.items() if not set(left_out) & set(path.parents)}


def matching(pattern, *except_in):
    return [path for path, text in sources(*except_in).items() if re.search(pattern, text)]


def test_the_package_has_at_most_four_loose_files():
    assert len([path for path in PACKAGE.iterdir() if path.is_file()]) <= 4


def test_only_the_model_probes_a_problem():
    assert matching(r"attr\((\w+\.)*_?problem", "model") == []


def test_only_the_packages_about_space_name_the_earth_or_hold_the_suns_mu():
    space = "astro", "readers", "problems", "checker", "report", "rules", "api"
    # A table of results may name the distance from Earth, which a mission has worked out.
    assert matching(r"(?i)(?<!from )\bearth|mu_sun|1\.327", *space) == []


def test_the_kernels_of_astro_take_mu_from_their_caller_unless_they_are_about_our_planets():
    with_kernels = set(matching(r"@kernel|@inlined")) & set((PACKAGE / "astro").rglob("*.py"))
    assert with_kernels
    assert with_kernels.isdisjoint(matching("MU_SUN", "astro/perturbed"))


def test_no_two_classes_have_one_name():
    trees = map(ast.parse, sources().values())
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_algorithm_4_fits_on_one_screen():
    functions = peel_and_bound.peel_and_bound, peel_and_bound.settle
    assert sum(len(inspect.getsourcelines(function)[0]) for function in functions) <= 40


def test_the_tests_mirror_the_package():
    tests = TREE / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")}
    assert {f.name for f in folders if not (PACKAGE / f).is_dir()} == {"cli", "releases"}


def test_no_problem_is_cast():
    assert matching(r"\bcast\([\w.]*(Problem|Form|Has)") == []


def test_nothing_outside_the_methods_asks_which_method_it_is():
    names = "|".join(METHODS)
    compares = (
        rf"""(==|!=| in) \(?["']({names})["']|["']({names})["'] (==|!=)|isinstance\(.*Choice"""
    )
    assert re.search(compares, 'method.name == "paper"')
    assert matching(rf"(?m)^(?!.*proof).*({compares})", "methods") == []


def test_every_module_and_every_member_of_a_protocol_has_a_docstring():
    for path, text in sources().items():
        tree = ast.parse(text)
        protocols = [
            n for n in tree.body if "Protocol" in map(ast.unparse, getattr(n, "bases", ()))
        ]
        members = [n for protocol in protocols for n in protocol.body if hasattr(n, "args")]
        assert all(map(ast.get_docstring, [tree, *protocols, *members])), path
