"""Keeps a chained proof to one B.

B is a local search, so the last bit of a sine can send it to another minimum. A proof that pruned
with one machine's B and searched with another's would hold for neither.
"""

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.runtime.checkpoint import Checkpoint
from arpsolve.runtime.pool import LocalPool
from arpsolve.runtime.recheck import sample_of_answers
from arpsolve.search.solution_tree import rows_of

ABOUT_ONE_B = (
    "Each leg is timed by B, a local search, as the run's machine computes it. Another processor "
    "or maths library can give other legs, and so another optimum."
)
OTHER_B = (
    "rest on a B whose answers differ from this machine's, as with another processor, maths "
    "library or version of a package"
)
_MOST_COMPILED, _MOST_IN_PYTHON = 2048, 64
"""The most stored answers that are computed again, for a folder with no fingerprint."""


async def has_same_b(checkpoint: Checkpoint, pool: LocalPool) -> bool:
    """Tell whether B gives here what it gave to the folder's earlier processes.

    An earlier release has left no fingerprint of B, and nor has a run that stopped very early. Then
    the best tour and a sample of B's answers are compared, bit for bit.
    """
    if checkpoint.b_fingerprint is not None:
        return checkpoint.b_fingerprint == await pool.fingerprint_of_b()
    rows = await _stored_answers(checkpoint)
    rows = rows[: _MOST_COMPILED if pool.is_compiled("transfer") else _MOST_IN_PYTHON]
    if not len(rows):
        return True
    answers, _ = await pool.call("transfer", np.ascontiguousarray(rows[:, :3]))
    return bool(np.array_equal(answers, rows[:, 3:]))


async def _stored_answers(checkpoint: Checkpoint) -> Floats:
    """Return the best tour's legs and then a sample of B's stored answers, one to a row.

    A row is a request, followed by its wait, flight, Δv and cost.
    """
    rows = [np.hstack(rows_of(tour))] if (tour := checkpoint.incumbent) else []
    sample = await sample_of_answers(checkpoint, per_pair=16)
    return np.vstack([*rows, sample.get("transfer", np.empty((0, 7)))])
