"""Compiles kernels before they are needed, in other processes.

numba compiles in one thread at a time, so a second core needs a second process. That one writes the
kernel to the disk's cache, and this one reads it from there. If it fails, this one compiles.
"""

import os
import pickle
import pkgutil
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numba

from arpsolve.kernels.tally import TALLY, import_name, listening

PROCESS_BYTES = 500_000_000
"""The most memory that a process takes to compile a kernel."""
_HELPER = """
import gc, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
from arpsolve.kernels.ahead import serve
serve()
"""


class Call(NamedTuple):
    """A kernel, and arguments of the types with which it will be called."""

    kernel: Any
    arguments: tuple[Any, ...]
    part: "Call | None" = None
    """A `large_part` of it. Another process then compiles only that, and this one the rest."""

    @property
    def signature(self) -> tuple[Any, ...]:
        """numba's types of the arguments."""
        return tuple(map(numba.typeof, self.arguments))


class Rehearsal(NamedTuple):
    """A function with no arguments and next to no work, which calls many small kernels."""

    function: Callable[[], object]
    last: Any
    """The last of those kernels. If that is on disk in any form, there is nothing to rehearse."""


_claims: dict[tuple[object, object], threading.Event] = {}
"""For each kernel and signature that some process has begun on, whether that has ended."""


def compile_ahead(wanted: Sequence[Call | Rehearsal], processes: int) -> None:
    """Have up to so many other processes compile what is not yet on disk, in this order."""
    waiting = deque(filter(None, map(_job_for, wanted)))

    def serve_waiting() -> None:
        """Give each waiting job to a process, unless some process has begun on it."""
        with suppress(IndexError, OSError):
            while True:
                with _claimed(*(job := waiting.popleft())) as earlier:
                    if earlier is None:
                        _compile_elsewhere(*job)

    for _ in range(min(processes, len(waiting))):
        threading.Thread(target=serve_waiting, name="compile-ahead", daemon=True).start()


@contextmanager
def compiling(kernel: Any, signature: object) -> Iterator[None]:
    """Wrap the compiling of a kernel in this process. It first waits for any other that has it."""
    TALLY.last_wait = time.monotonic()
    with _claimed(kernel, signature) as earlier:
        if earlier is not None:
            earlier.wait()
        with listening(TALLY.note):
            yield


def serve() -> None:
    """Compile the kernel that standard input names, and print the name of each of its functions.

    The process ends at once if that input closes, as it does when the process that asked has died.
    """

    def watch_input() -> None:
        """End the process when its input closes."""
        os.read(0, 1)
        os._exit(1)

    name, signature = pickle.load(sys.stdin.buffer)
    threading.Thread(target=watch_input, daemon=True).start()
    with listening(lambda done: print(done, flush=True)):
        kernel = pkgutil.resolve_name(name)
        if signature is None:
            kernel()
        else:
            kernel.compile(signature)
    os._exit(0)


def _job_for(wanted: Call | Rehearsal) -> tuple[Any, object] | None:
    """Return a function and the signature to compile it for, or None if it is on disk.

    A rehearsal has no signature, and is simply called.
    """
    if isinstance(wanted, Rehearsal):
        return (wanted.function, None) if wanted.last.was_never_saved() else None
    if not wanted.kernel.can_be_saved_as(wanted.signature):
        return None
    return _job_for(wanted.part) if wanted.part else (wanted.kernel, wanted.signature)


@contextmanager
def _claimed(kernel: Any, signature: object) -> Iterator[threading.Event | None]:
    """Claim a kernel for one compiler. If another has it, give an event for when that ends."""
    claim = _claims.setdefault((kernel, signature), own := threading.Event())
    try:
        with TALLY.counting(kernel):
            yield None if claim is own else claim
    finally:
        own.set()


def _compile_elsewhere(kernel: Any, signature: object) -> None:
    """Wait for a new process to compile a kernel and save it."""
    command, pipe = [sys.executable, "-P", "-c", _HELPER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as helper:
        assert helper.stdin is not None and helper.stdout is not None
        wanted = import_name(kernel), signature
        helper.stdin.write(pickle.dumps(sys.path) + pickle.dumps(wanted))
        helper.stdin.flush()
        for line in helper.stdout:
            TALLY.note(line.decode().strip())
