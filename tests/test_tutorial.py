"""Follows docs/tutorial.md as a reader would, in one folder, and holds it to what is printed."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

from pages import FENCE, commands_of, output_of, shows, steps_in

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECIMAL = re.compile(r"\d+\.\d+")
INSTALL, *STEPS = steps_in(PAGE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Stands in for the top of a checkout."""
    path = tmp_path_factory.mktemp("tutorial")
    shutil.copytree(ROOT / "examples", path / "examples")
    return path


@pytest.fixture(scope="module")
def printed(folder):
    return {
        step: "".join(output_of(command, folder) for command in commands_of(step)) for step in STEPS
    }


def test_installation_names_what_the_project_declares():
    """Installing needs a network, so this block is compared with pyproject.toml, and not run."""
    assert INSTALL.code.splitlines()[-1] == "pip install ."
    assert "arpsolve" in PROJECT["scripts"]
    assert f"Python {PROJECT['requires-python'].removeprefix('>=')} or later" in PAGE
    extras = {name for names in re.findall(r"'\.\[(.+?)\]'", PAGE) for name in names.split(",")}
    assert extras
    assert extras <= PROJECT["optional-dependencies"].keys()


def test_no_block_escapes_these_tests():
    languages = [language for language, _ in FENCE.findall(PAGE)]
    assert set(languages) == {"sh", "python", "text", "csv"}
    assert all(step.quoted_output for step in STEPS)
    assert languages.count("text") == len(STEPS)


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.code.splitlines()[0].rstrip(" \\"))
def test_step_prints_what_the_page_quotes(step, printed):
    assert shows(printed[step], step.quoted_output), printed[step]


def test_figures_in_the_prose_are_printed_by_some_step(printed):
    prose = FENCE.sub("", PAGE.partition("## Find a tour")[2])
    figures = set(DECIMAL.findall(prose))
    assert figures
    assert figures <= set(DECIMAL.findall("".join(printed.values())))


def test_no_step_warns(printed):
    assert "Warning" not in "".join(printed.values())


@pytest.mark.usefixtures("printed")
def test_files_that_the_page_promises_are_written(folder):
    names = set(re.findall(r"^tour/\S+$", PAGE, re.MULTILINE))
    names |= set(re.findall(r'write_report\(result, "(.+?)"\)', PAGE))
    assert names
    assert [name for name in names if not (folder / name).stat().st_size] == []


def test_quoted_rows_begin_the_example_file():
    (rows,) = [code for language, code in FENCE.findall(PAGE) if language == "csv"]
    assert (ROOT / "examples/targets.csv").read_text(encoding="utf-8").startswith(rows)
