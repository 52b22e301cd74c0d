"""Names the source that a cached kernel, table or transfer was computed by."""

import ast
import functools
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Parsing whole modules would add a tenth of a second to every start.
_IMPORT = re.compile(
    r"""^[ \t]*(
        from[ ](?:\.|arpsolve\b)[\w.]*[ ]import[ ](?:\((?:\#.*\n|[^)\#])*\)|.*)
        | import[ ]arpsolve\b.*
    )""",
    re.MULTILINE | re.VERBOSE,
)


def source_digest(file: str) -> str | None:
    """Hash the place and the text of a module, and of all that it imports from this package.

    Call it as the module is imported, so that the text is that of the code which runs. It returns
    None if some of the source cannot be read, and then nothing may be cached.
    """
    digests: dict[Path, bytes] = {}
    waiting = [Path(file)]
    while waiting:
        if (path := waiting.pop()) not in digests:
            try:
                digests[path], imported = _read(path)
            except (OSError, SyntaxError, ValueError):
                return None
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


def imports_in(text: str) -> list[ast.stmt]:
    """Return the statements of `text` that import from this package, inside functions too."""
    return ast.parse("\n".join(_IMPORT.findall(text))).body


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return the hash of one module's place and text, and the files that it imports directly."""
    text = path.read_text(encoding="utf-8")
    place = Path(os.path.relpath(path, PACKAGE)).as_posix()
    imported = [file for statement in imports_in(text) for file in _files_of(statement, path)]
    return hashlib.sha256(f"{place}\n{text}".encode()).digest(), imported


def _files_of(statement: ast.stmt, importer: Path) -> Iterator[Path]:
    """Yield the files of this package that an import statement in `importer` gives access to."""
    if isinstance(statement, ast.Import):
        for alias in statement.names:
            # The statement binds the top package, and so reaches every package on the way down.
            parts = alias.name.split(".")
            if parts[0] == PACKAGE.name:
                yield from (_file_at(PACKAGE.joinpath(*parts[1:k])) for k in range(len(parts) + 1))
    elif isinstance(statement, ast.ImportFrom):
        base = importer.parents[statement.level - 1] if statement.level else PACKAGE.parent
        module = base.joinpath(*(statement.module or "").split("."))
        yield (file := _file_at(module))
        if file.name == "__init__.py":
            submodules = (_file_at(module / alias.name) for alias in statement.names)
            yield from filter(Path.is_file, submodules)


@functools.cache
def _file_at(module: Path) -> Path:
    """Return the source file of a module or a package, given its path with no suffix."""
    package = module / "__init__.py"
    return package if package.is_file() else module.with_suffix(".py")
