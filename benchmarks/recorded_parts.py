"""The `arpsolve` command, with a log of each map that goes to a cluster, for cluster.py.

The log's path is the first argument.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any
from weakref import WeakSet

from arpsolve.runtime.cluster import sharing
from arpsolve.runtime.run import Run
from arpsolve_cli.main import main


def record(log: Path) -> None:
    send_all, values_of, run = sharing.ClusterCores._send_all, sharing.values_of, Run.run
    maps: list[dict[str, Any]] = []
    under_way: list[dict[str, Any]] = []
    sent = WeakSet[Any]()

    def timed_map(self: Any, compute: Any, *arguments: Any) -> None:
        name = getattr(compute, "func", compute).__name__
        under_way.append({"name": name, "parts": [], "bytes": 0, "payload_bytes": 0})
        began = time.monotonic()
        try:
            send_all(self, compute, *arguments)
        finally:
            maps.append(under_way.pop() | {"seconds": time.monotonic() - began})

    def noted_values(answers: Any, parcel: Any) -> list[Any]:
        for facts in under_way[-1:]:
            facts["parts"] += answers.seconds
            facts["bytes"] += answers.packed.bytes + parcel.packed.bytes
            new = [payload for payload in parcel.payloads if payload not in sent]
            facts["payload_bytes"] += sum(each.parcel.packed.bytes for each in new)
            sent.update(new)
        return values_of(answers, parcel)

    async def logged_run(self: Run) -> Any:
        result = await run(self)
        log.write_text(json.dumps(maps))
        return result

    sharing.ClusterCores._send_all, sharing.values_of, Run.run = timed_map, noted_values, logged_run


if __name__ == "__main__":
    record(Path(sys.argv.pop(1)))
    main()
