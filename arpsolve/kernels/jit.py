"""Compiles kernels with numba, and keeps them on disk where they cannot go stale.

numba's own cache watches only the file that defines a kernel, so it misses an edit to a callee.
Here each module's kernels live in a folder named for the source of the module and of every
arpsolve module that it imports, directly or not.
"""

import functools
import operator
import os
import tempfile
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import overload, register_jitable

from arpsolve.kernels.compiled_files import CompiledFiles
from arpsolve.kernels.digest import PACKAGE, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record", bound=type)

# Without numba's allocator there is no counting of references to arrays inside the loops.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call.

    A kernel releases the GIL and keeps IEEE infinities. It cannot allocate: its caller does.
    """
    dispatcher, code = numba.njit(nogil=True, **_OPTIONS)(function), function.__code__
    if (folder := _cache_folder(code.co_filename)) and not code.co_freevars:
        dispatcher._cache = CompiledFiles(folder, f"{code.co_qualname} {code.co_firstlineno}")
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile `function` into the kernels that call it. Python cannot call it."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compiler(function))


def spliced(function: Function) -> Function:
    """Copy `function` into the one kernel that calls it, before that is typed.

    Each kernel is compiled together with all that it calls, so a thin one above a deep one costs
    seconds of compiling. A spliced function costs none.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def compilable(function: Function) -> Function:
    """Compile `function` into the kernels that call it, and leave it plain for Python's calls."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def with_operators(record: Record) -> Record:
    """Make a NamedTuple's +, −, * and / usable in kernels, and return the class.

    They work between two such records, or with a float on the left.
    """

    def is_record(kind: Any) -> bool:
        return getattr(kind, "instance_class", None) is record

    def register(name: str) -> None:
        """Teach numba the record's operator of this name, such as `add`, and its reflected form."""
        own, reflected = (vars(record).get(f"__{side}{name}__") for side in ("", "r"))
        for method in filter(None, (own, reflected)):
            compilable(method)

        def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares annotations.
            """Return the implementation of the operator for these numba types, or None."""
            if own and is_record(left) and is_record(right):
                return lambda left, right: own(left, right)
            if reflected and isinstance(left, numba.types.Float) and is_record(right):
                return lambda left, right: reflected(right, left)
            return None

        overload(getattr(operator, name), jit_options={"forceinline": True, **_OPTIONS})(choose)

    for name in ("add", "sub", "mul", "truediv"):
        register(name)
    return record


def interpreted(compiled: Function) -> Function:
    """Return a kernel as plain Python, callees included: slow, but with no wait for numba."""
    scopes: dict[str, dict[str, Any]] = {}

    def plain(value: Any) -> Any:
        """Return a kernel as a Python function with uncompiled callees. Other values stay."""
        source = getattr(value, "py_func", None)
        if source is None:
            return value
        if source.__module__ not in scopes:
            scope = scopes[source.__module__] = {}
            scope.update({name: plain(item) for name, item in source.__globals__.items()})
        return types.FunctionType(
            source.__code__, scopes[source.__module__], argdefs=source.__defaults__
        )

    return cast(Function, plain(compiled))


class LazyKernel:
    """Calls a kernel, but lets a few small calls run interpreted while it is not yet loaded.

    So a first tour never waits for the compiler. Both forms do the same IEEE arithmetic.
    """

    def __init__(self, compiled: Callable[..., None]) -> None:
        self._compiled: Any = compiled
        self._plain = interpreted(compiled)
        self._calls_left = 64

    def __call__(self, small: bool, *arguments: Any) -> None:
        """Run the kernel on `arguments`. `small` says that the work is fit to interpret."""
        if small and self._calls_left > 0 and not self._compiled.signatures:
            self._calls_left -= 1
            # Python raises where the kernel would carry on with an infinity or a NaN.
            with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                self._plain(*arguments)
                return
        self._compiled(*arguments)


@contextmanager
def on_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever numba starts to compile, as opposed to loading from disk."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """Return the first writable home for the kernels of `module`, or None to run uncached."""
    if (digest := source_digest(module)) is None:
        return None
    homes = [PACKAGE / "__pycache__", platformdirs.user_cache_path("arpsolve")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        homes.insert(0, Path(chosen))
    for home in homes:
        folder = home / "kernels" / f"{Path(module).stem}-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
