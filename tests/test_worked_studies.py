"""Runs each worked example of docs/studies.md, and holds the page to what is printed."""

import re
import shutil

import pytest

from pages import FENCE, commands_of, output_of, shows, steps_in
from support import EXAMPLES

DOCS = EXAMPLES.parent / "docs"
PAGE = (DOCS / "studies.md").read_text(encoding="utf-8")
STEPS = steps_in(PAGE)


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.code.splitlines()[0].rstrip(" \\"))
def test_each_example_prints_what_the_page_quotes_and_draws_its_picture(step, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    printed = "".join(output_of(command, tmp_path) for command in commands_of(step))
    assert step.quoted_output and shows(printed, step.quoted_output), printed
    for name in re.findall(r"-o (\S+)", step.code):
        assert (tmp_path / name).stat().st_size


def test_the_page_quotes_the_studies_that_are_shipped():
    quoted = [code for language, code in FENCE.findall(PAGE) if language == "toml"]
    shipped = [path.read_text(encoding="utf-8") for path in EXAMPLES.glob("studies/*.toml")]
    assert sorted(quoted) == sorted(shipped)
