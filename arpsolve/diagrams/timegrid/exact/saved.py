"""Saves the layers that a pass has finished, so that the next slice of the run can go on."""

import secrets
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from arpsolve.diagrams.timegrid.exact.children import Trial
from arpsolve.diagrams.timegrid.exact.layer import NODE, ExactLayer
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES, Prefixes
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.relaxation.fitting import Fitted
from arpsolve.diagrams.timegrid.relaxation.ng_routes import NgRelaxation, relax, rows_on
from arpsolve.kernels.arrays import Ints, Rows
from arpsolve.kernels.lanes import LANES
from arpsolve.kernels.threads import Cores, Item
from arpsolve.search.parts import NO_PARTS, Parts, expect


class LayerLost(Exception):
    """A layer that was saved cannot be read."""


class SavedRelaxation:
    """A relaxed diagram. If it is in `parts`, each layer is read when it is first needed."""

    def __init__(
        self, relaxation: NgRelaxation, parts: Parts = NO_PARTS, checksum: int | None = None
    ) -> None:
        self._relaxation, self._parts, self._checksum = relaxation, parts, checksum
        self._unread = set(range(len(relaxation.windows) if parts.enabled else 0))

    @property
    def bytes(self) -> int:
        """Return the memory that the diagram's z↑ takes."""
        return self._relaxation.cost_to_terminal.nbytes

    @property
    def checksum(self) -> int:
        """Return a checksum of every z↑ of the diagram."""
        if self._checksum is None:
            self._checksum = zlib.crc32(self._relaxation.cost_to_terminal.data)
        return self._checksum

    def with_layer(self, depth: int) -> NgRelaxation:
        """Return the diagram with the layer at `depth` filled in. Others may still be unread.

        Raise `LayerLost` if the layer cannot be read.
        """

        def copy(arrays: list[Rows]) -> bool:
            """Copy the layer's saved z↑ into the diagram, and return True."""
            rows_on(self._relaxation, depth)[:] = arrays[0]
            return True

        if depth in self._unread and not self._parts.read(str(depth), copy):
            raise LayerLost
        self._unread.discard(depth)
        return self._relaxation


class SavedLayers:
    """The exact layers that a pass has finished in one direction, and their copies on disk.

    Layers are large, so the more often a pass has been cut short, the more of it is written.

    After one stop, its exact layers are written. After two, so are the relaxed ones. The pieces of
    a layer are written if that very layer has been cut short.

    A layer's limit depends on the memory at hand, so it need not come out the same twice. Each
    therefore gets a random name, and whatever is built on it is filed under that.

    Two slices may prune with different multipliers and neighbours. Any of those give a valid z↑,
    so over the same windows each layer of prefixes still holds every tour up to its own limit.
    """

    def __init__(self, parts: Parts = NO_PARTS, windows: Ints | None = None) -> None:
        """Take up the layers that `parts` lists, and count this as one more start of the pass."""
        self._parts, self.windows = parts, np.empty((0, 3), int) if windows is None else windows
        listed, checksums = parts.read("list", self._checked_list) or ([], [])
        self._list: list[list[int]] = listed
        """For each layer: its name, its limit and its bytes."""
        self._checksums: list[int] = checksums
        stops = parts.read("begun", _number) or 0
        parts.put("begun", stops + 1)
        self._stops = stops if parts.sliced else 0
        self._pieces = NO_PARTS

    @property
    def limits(self) -> list[int]:
        """Return the limit of each finished layer."""
        return [limit for _, limit, _ in self._list]

    @property
    def bytes(self) -> int:
        """Return the memory that the finished layers take together."""
        return sum(size for _, _, size in self._list)

    def drop(self) -> None:
        """Forget every layer, and delete what is saved."""
        self._list = []
        self._parts.forget()

    def tie_to(self, *relaxations: SavedRelaxation) -> None:
        """Forget the layers, unless they were pruned with the very bounds of `relaxations`.

        A corrected weight, or another machine's rounding, can change them from slice to slice.
        """
        if self._list or self._stops:
            checksums = [relaxation.checksum for relaxation in relaxations]
            if checksums != self._checksums:
                self._list, self._checksums = [], checksums

    def name(self, depth: int) -> int:
        """Return the random name of the layer at `depth`."""
        return self._list[depth][0]

    def relaxation(self, network: Network, fitted: Fitted, cores: Cores) -> SavedRelaxation:
        """Return the relaxed diagram for `fitted`: the saved one, or else a newly computed one."""
        chosen, size = fitted[:3], len(network.targets)
        parts = self._parts.within("relaxed", *chosen)
        if (checksum := parts.read("written", _number)) is not None:
            unread = relax(network, *chosen, cores, first_layer=size)
            return SavedRelaxation(unread, parts, checksum)
        relaxation, layers = relax(network, *chosen, cores), range(size if self._stops > 1 else 0)
        whole = SavedRelaxation(relaxation)
        if layers and all(cores.map(lambda k: parts.put(str(k), rows_on(relaxation, k)), layers)):
            parts.put("written", whole.checksum)
        return whole

    def layer(self, depth: int) -> ExactLayer:
        """Read the layer at `depth`. Raise `LayerLost` if it is missing or damaged."""
        name = str(self.name(depth))
        layer = self._parts.read(name, lambda arrays: self._checked(arrays, depth, LANES))
        if layer is None:
            raise LayerLost
        return layer

    def grown(self, depth: int) -> Prefixes:
        """Read the real prefixes at `depth` whose next legs are to be evaluated."""

        def checked(arrays: list[Rows]) -> Prefixes:
            """Return the prefixes saved as `arrays`. Raise ValueError if they are malformed."""
            grown = Prefixes(*arrays)
            for column, empty in zip(grown, NO_PREFIXES, strict=True):
                expect(column.dtype == empty.dtype and column.shape == (len(grown.time),))
            expect(((grown.label >= 0) & (grown.label < len(self.windows))).all())
            return grown

        if (grown := self._parts.read(f"{self.name(depth)} grown", checked)) is None:
            raise LayerLost
        return grown

    def add(self, layer: ExactLayer, limit: int, grown: Prefixes) -> None:
        """Record the next finished layer, its limit, and the real prefixes to be `grown` from it.

        They are written to disk only if the pass has been cut short before. After a write that
        fails, no more layers are written.
        """
        self._list.append([name := secrets.randbits(62), limit, layer.bytes])
        put, nodes = self._parts.put, layer.nodes.view(np.uint8)
        if self._stops and put(str(name), nodes, layer.ready) and put(f"{name} grown", *grown):
            self._parts.put("list", self._list, self._checksums)
        else:
            self._stops = 0  # Nothing that is built on this layer can be of use.

    def next_pieces(
        self, trial: Trial, most: int, cores: Cores, suffixes: int = -1
    ) -> tuple[int, list[ExactLayer]]:
        """Expand the layer that `trial` has sampled, to about `most` nodes or fewer.

        Return its limit and its unsorted pieces. `suffixes` is the name of the layer of suffixes
        that it meets, or −1 for none.
        """
        if trial.is_whole_layer(limit := trial.limit_for(most)):
            return limit, trial.pieces
        limit = self.settled_limit(limit, suffixes)
        tasks = trial.tasks(limit, cores)
        made = self.pieces(tasks.run, tasks.parents, (limit, tasks.sets_per_task), cores)
        return limit, [piece for pieces in made for piece in pieces]

    def settled_limit(self, limit: int, suffixes: int = -1) -> int:
        """Return the next layer's limit: `limit`, or a lower one that an earlier slice began with.

        Saved pieces are of use only under the limit that they were begun at. They also leave out
        the nodes that meet the layer of `suffixes`, which is given by name.
        """
        parts = self._parts.within("pieces", self.name(-1), suffixes) if self._stops else NO_PARTS
        earlier = parts.read("limit", _number)
        self._pieces = NO_PARTS if earlier is None else parts
        if earlier is None or limit < earlier:
            parts.put("limit", earlier := limit)
        return earlier

    def pieces(
        self,
        work: Callable[[Item], list[ExactLayer]],
        items: Sequence[Item],
        inputs: object,
        cores: Cores,
    ) -> list[list[ExactLayer]]:
        """Return `work(item)`, some pieces of the next layer, for each item.

        Those that were saved under the same `inputs` are read instead. Call `settled_limit` first.
        """
        if not self._pieces.enabled:
            return cores.share(work, items)

        def compute(item: Item) -> list[Rows]:
            """Run `work(item)`, and return its pieces as arrays to be saved, two for each."""
            return [array for nodes, ready in work(item) for array in (nodes.view(np.uint8), ready)]

        def decode(_: int, arrays: Sequence[Rows]) -> list[ExactLayer]:
            """Turn each two saved arrays back into a piece of the layer, and check it."""
            depth, starts = len(self._list), range(0, len(arrays), 2)
            return [self._checked(arrays[k : k + 2], depth, 0) for k in starts]

        return self._pieces.within("under", inputs).map(compute, decode, items, cores)

    def _checked_list(self, arrays: list[Rows]) -> tuple[list[list[int]], list[int]]:
        """Return the saved list of layers and its checksums. Raise ValueError if they are amiss."""
        rows, checksums = arrays
        expect(rows.dtype == np.int64 and rows.shape[1:] == (3,))
        expect(len(rows) <= len(self.windows))
        return list(rows.tolist()), list(checksums.tolist())

    def _checked(self, arrays: Sequence[Rows], depth: int, padding: int) -> ExactLayer:
        """Return the layer that was saved as `arrays`. Raise ValueError if an index is amiss.

        The kernels check no index. `padding` cells have to follow those of the last node.
        """
        nodes, ready = arrays[0].view(NODE), arrays[1]
        expect(nodes.ndim == ready.ndim == 1 and ready.dtype == np.uint16)
        if len(nodes):
            (opens, closes, _), size = self.windows[depth], len(self.windows)
            first, stop = nodes["first"].astype(np.int64), nodes["stop"].astype(np.int64)
            expect(nodes["label"].max() < size and first.min() >= opens and stop.max() <= closes)
            expect((first <= stop).all())
            expect((nodes["position"] + stop - first).max() + padding <= len(ready))
        return ExactLayer(nodes, ready)


def _number(arrays: list[Rows]) -> int:
    """Return the whole number that the first of these arrays holds."""
    return int(arrays[0].item())
