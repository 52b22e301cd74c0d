"""Keeps a kernel's machine code on disk. A file that is damaged or unwritable costs only time.

It stands in for numba's own cache, which has no checksums and fails on a full disk. That cache also
keeps an index, which two processes can race on, and has names too long for Windows.
"""

import gc
import hashlib
import pickle
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from arpsolve.kernels.linking import parts_called_by

_VERSIONS = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
_DIGEST = hashlib.sha256().digest_size


class CompiledFiles(NullCache):  # type: ignore[misc]
    """The disk cache that numba calls for one kernel: a file for each signature and processor."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def has(self, signature: Any, context: Any) -> bool:
        """Tell whether there is a file for `signature`. It may still prove to be damaged."""
        return self._path(signature, context.codegen()).is_file()

    def is_empty(self) -> bool:
        """Tell whether the folder has no kernel at all."""
        return not any(self._folder.glob("*.kernel"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel for `signature`, or None if no sound file holds it.

        Unlike numba's, this does not import the whole compiler, which takes 0.3 s and 60 MB. No
        kernel needs it to run, since none uses numba's allocator.
        """
        with suppress(Exception):  # Another numba may fail on it in any way.
            stored = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[_DIGEST:]).digest() == stored[:_DIGEST]:
                compiled_for, own, parts = pickle.loads(stored[_DIGEST:])
                if compiled_for == signature:
                    codegen = context.codegen()
                    libraries = [codegen.unserialize_library(part) for part in parts]
                    loaded = CompileResult._rebuild(context, *own)
                    loaded.library.parts, loaded.library.stored = libraries, own[0]
                    return loaded
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the compiled kernel with a checksum. The file appears whole or not at all."""
        if compiled.library.has_dynamic_globals:
            return  # It holds addresses of this process.
        draft = self._folder / f"{secrets.token_hex(4)}.new"
        with suppress(Exception):
            own = compiled._reduce()
            compiled.library.stored = own[0]
            # The file has its own copy of each part, since a part's names differ by compiler.
            parts = [part.stored for part in parts_called_by(compiled.library)]
            data = serialize.dumps((signature, own, parts))
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(self._path(signature, compiled.codegen))
        with suppress(OSError):
            draft.unlink()
        gc.collect(1)  # The compiler leaves large cycles, and the next kernel can use their room.

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for this signature, this processor and these versions of the compiler."""
        key = repr((self._name, signature, codegen.magic_tuple(), _VERSIONS))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"
