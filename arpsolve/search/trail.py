"""The steps of a beam search, from which any of its prefixes can be read back."""

from arpsolve.kernels.arrays import Ints

Trail = list[tuple[Ints, Ints]]
"""For each layer and each node there: its parent's place in the layer before, and its target."""


def order_to(node: int, trail: Trail) -> list[int]:
    """List the targets on the way to a node of the last layer."""
    order = []
    for parents, targets in reversed(trail):
        order.append(int(targets[node]))
        node = parents[node]
    return order[::-1]
