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
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.registry import CPUDispatcher
from numba.extending import overload, register_jitable

from arpsolve.kernels.ahead import compiling
from arpsolve.kernels.compiled_files import CompiledFiles
from arpsolve.kernels.digest import PACKAGE, source_digest
from arpsolve.kernels.linking import Callee, Elsewhere, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record", bound=type)

# Without numba's allocator there is no counting of references to arrays inside the loops.
_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Left unsaid, this option would be that of whichever function calls the kernel first.
_OF_KERNELS = _OPTIONS | {"forceinline": False}


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function that Python can call, and that other kernels can. It is kept on disk."""

    def __init__(self, function: Any) -> None:
        super().__init__(
            function, {}, _OF_KERNELS | {"nopython": True, "nogil": True}, WholeCompiler
        )
        code, self._files = function.__code__, None
        if (folder := _cache_folder(code.co_filename)) and not code.co_freevars:
            name = f"{code.co_qualname} {code.co_firstlineno}"
            self._cache = self._files = CompiledFiles(folder, name)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._callee)

    @functools.cached_property
    def _callee(self) -> Any:
        """What a kernel that calls this one sees: a function with no machine code of its own."""
        return Callee(self.py_func, _OF_KERNELS)

    def can_be_saved_as(self, signature: Any) -> bool:
        """Tell whether the kernel has a folder on disk, which lacks it for this signature."""
        return self._files is not None and not self._files.has(signature, self.targetctx)

    def was_never_saved(self) -> bool:
        """Tell whether the kernel's module has a folder on disk, and that is empty."""
        return self._files is not None and self._files.is_empty()

    def compile(self, signature: Any) -> Any:
        """Load or compile the kernel for these types of its arguments, and return it."""
        is_saved = self._files is not None and not self.can_be_saved_as(signature)
        with nullcontext() if is_saved else compiling(self, signature):
            return super().compile(signature)


class _Part(_Kernel):
    """A kernel whose callers use its own machine code."""

    @property
    def _callee(self) -> Any:
        return self

    def add_overload(self, compiled: Any) -> None:
        """Take in the kernel for one signature, and tell numba how other kernels call it."""
        super().add_overload(compiled)
        entry, library = compiled.entry_point, Elsewhere(compiled.library)
        self.targetctx.remove_user_function(entry)
        self.targetctx.insert_user_function(entry, compiled.fndesc, [library])


def kernel(function: Function) -> Function:
    """Compile `function` on its first call.

    A kernel releases the GIL and keeps IEEE infinities. It cannot allocate: its caller does.
    """
    return cast(Function, _Kernel(function))


def large_part(function: Function) -> Function:
    """Make a `kernel` that is compiled apart from its callers, so that another core can do that."""
    return cast(Function, _Part(function))


def inlined(function: Function) -> Function:
    """Compile `function` into the kernels that call it. Python cannot call it."""
    return cast(Function, Callee(function, _OPTIONS | {"forceinline": True}))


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
