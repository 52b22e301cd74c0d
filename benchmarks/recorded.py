"""The `arpsolve` command, with a log of each subproblem's seconds and children for projection.py.

The log's path is the first argument.
"""

import hashlib
import json
import sys
import time
from pathlib import Path
from typing import Any

from arpsolve.diagrams.timegrid import method, refinement
from arpsolve.search.model import Subproblem
from arpsolve_cli.main import main


def name(subproblem: Subproblem) -> str:
    text = repr((subproblem.prefix, subproblem.peeled)).encode() + subproblem.state
    return hashlib.sha256(text).hexdigest()[:12]


def record(log: Path) -> None:
    run_pass, search, peel = refinement.run_pass, method.TimeGrid.search, method.TimeGrid.peel
    pass_seconds = {}

    def write(subproblem: Subproblem, **facts: Any) -> None:
        with log.open("a") as file:
            print(json.dumps({"name": name(subproblem), **facts}), file=file)

    def timed_pass(*arguments: Any, **keywords: Any) -> Any:
        began, outcome = time.monotonic(), run_pass(*arguments, **keywords)
        pass_seconds[id(outcome)] = time.monotonic() - began
        return outcome

    async def timed_search(self: Any, subproblem: Subproblem, refined: Any) -> float:
        began, bound = time.monotonic(), await search(self, subproblem, refined)
        write(subproblem, seconds=pass_seconds.pop(id(refined.result)) + time.monotonic() - began)
        return bound

    async def noted_peel(self: Any, subproblem: Subproblem, refined: Any) -> list[Subproblem]:
        children = await peel(self, subproblem, refined)
        write(subproblem, children=list(map(name, children)))
        return children

    refinement.run_pass = timed_pass
    method.TimeGrid.search, method.TimeGrid.peel = timed_search, noted_peel


if __name__ == "__main__":
    record(Path(sys.argv.pop(1)))
    main()
