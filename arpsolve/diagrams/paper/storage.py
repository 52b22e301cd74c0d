"""A queued diagram as bytes: its arcs and windows. Costs are cheaper to recompute than to keep."""

import zlib

import numpy as np

from arpsolve.diagrams.paper.layers import NO_ARC, RelaxedLayer, new_layer
from arpsolve.diagrams.paper.multipliers import Guide
from arpsolve.kernels.arrays import Rows
from arpsolve.model.errors import ArpsolveError


def pack(guide: Guide, layers: list[RelaxedLayer]) -> bytes:
    """Return a guide and the layers of a diagram as compressed bytes, for the queue.

    With no layers, the subproblem will start again from the initial diagram.
    """
    parts: list[Rows] = [guide.multipliers.astype("<f8"), guide.priority.astype("u1")]
    for layer in layers:
        arcs = layer.children != NO_ARC
        parts += [
            np.array(len(layer.labels), "<u2"),
            layer.labels.astype("u1"),
            layer.windows.astype("<u2"),
            np.packbits(arcs),
            layer.children[arcs].astype("<u2"),
        ]
    return zlib.compress(b"".join(part.tobytes() for part in parts), 1)


def unpack(state: bytes, size: int, cells: int) -> tuple[Guide, list[RelaxedLayer]]:
    """Return the guide and the layers that `pack` stored, for `size` targets and so many `cells`.

    The kernels check no index, so a damaged state raises an `ArpsolveError` here.
    """
    try:
        data, position = zlib.decompress(state), 0

        def read(kind: str, count: int, stop: float = np.inf) -> Rows:
            """Return the next `count` values, each of which has to be below `stop` in size."""
            nonlocal position
            values = np.frombuffer(data, kind, count, position)
            position += values.nbytes
            if not (np.abs(values) < stop).all():
                raise ValueError("a value is out of range")
            return values.astype(np.float64 if kind == "<f8" else np.int64)

        guide, layers, needed = Guide(read("<f8", size), read("u1", size, size)), [], 0
        while position < len(data) or needed:
            count = int(read("<u2", 1, 1 << 15)[0])
            if count < needed:
                raise ValueError("an arc leads to no node")
            labels, windows = read("u1", count, size), read("<u2", 2 * count, cells + 1)
            bits = read("u1", (count * size + 7) // 8).astype(np.uint8)
            arcs = np.unpackbits(bits, count=count * size).reshape(count, size) == 1
            children = np.full((count, size), NO_ARC, np.int16)
            children[arcs] = read("<u2", int(arcs.sum()), 1 << 15)
            layers.append(new_layer(labels, children, windows.reshape(count, 2)))
            needed = int(children.max(initial=NO_ARC)) + 1
    except (zlib.error, ValueError) as error:
        raise ArpsolveError(f"A saved diagram is damaged ({error}). Start a new run.") from error
    return guide, layers
