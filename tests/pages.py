"""Runs the `sh` and `python` blocks of a page of the docs.

The `text` block after each is what it has to print, and a line of `...` there stands for any number
of lines.
"""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass

from support import COMMAND

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Step:
    language: str
    code: str
    quoted_output: str


def steps_in(page):
    blocks = [*FENCE.findall(page), ("", "")]
    return [
        Step(language, code, blocks[k + 1][1] if blocks[k + 1][0] == "text" else "")
        for k, (language, code) in enumerate(blocks)
        if language in ("sh", "python")
    ]


def commands_of(step):
    if step.language == "python":
        return [[sys.executable, "-c", step.code]]
    joined = step.code.replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in joined.splitlines()]
    assert all(words[0] == "arpsolve" for words in lines), f"cannot run {step.code!r}"
    return [[*COMMAND, *words[1:]] for words in lines]


def output_of(command, folder):
    """Both streams together, as a terminal shows them."""
    settings = {
        "ARPSOLVE_CACHE": str(folder / "cache"),
        "COLUMNS": "100",
        "PYTHONUNBUFFERED": "1",
        "PYTHONUTF8": "1",
    }
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def lines_of(text):
    """The lines that are not blank, without the spaces that align their columns."""
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def shows(output, quoted):
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in lines_of(quoted)
    )
    return re.search(f"^{pattern}", "\n".join([*lines_of(output), ""]), re.MULTILINE) is not None
