"""Imports users' Python files from their text, so that other ranks need not see the files."""

import ast
import hashlib
import importlib
import linecache
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from jssp_mpi.errors import InputError
from jssp_mpi.problem.text import decode, errors_in, read_bytes

MAX_SOURCE_BYTES = 16 * 2**20


class Source(NamedTuple):
    path: str
    text: str


class _Importer(MetaPathFinder, Loader):
    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        spec = ModuleSpec(name, self, origin=self.sources[name].path)
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        path, text = self.sources[module.__name__]
        # Tracebacks and parameters' docstrings read the source from here.
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))


_importer = _Importer()


def sources() -> dict[str, Source]:
    """Every file that was loaded, by module name, for `install` on another rank."""
    return dict(_importer.sources)


def install(sources: Mapping[str, Source]) -> None:
    """Make the files importable, and so their classes and functions fit to unpickle."""
    for name, source in sources.items():
        if _importer.sources.get(name, source).text != source.text:
            loaded = sys.modules.get(name)
            if loaded and loaded.__loader__ is _importer:
                del sys.modules[name]
        _importer.sources[name] = source
    # Last, so that a neighbour called random.py hides nothing.
    if _importer not in sys.meta_path:
        sys.meta_path.append(_importer)


def fingerprint(path: Path) -> str:
    """A hash of the code of a file and its neighbours, which comments and layout leave alone."""
    return _hash([ast.unparse(_parse(source)) for source in _with_neighbours(path).values()])


def import_file(path: Path) -> ModuleType:
    """Run the file once for each content. What it raises is named by line."""
    files = _with_neighbours(path)
    name = f"jssp_mpi_user_{_hash([source.text for source in files.values()])}"
    files[name] = files.pop("")
    install(files)
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        del _importer.sources[name]
        paths = {source.path for source in files.values()}
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
        file, line = (frames[-1].filename, frames[-1].lineno) if frames else (str(path), None)
        if isinstance(error, SyntaxError) and error.filename in paths:
            file, line = error.filename, error.lineno
        raise InputError(f"{type(error).__name__}: {error}", file, line) from None


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]


def _with_neighbours(path: Path) -> dict[str, Source]:
    """The file under the name "", and the files beside it that it imports, directly or not."""
    files = {}
    waiting = [("", path)]
    while waiting:
        name, file = waiting.pop()
        if name not in files:
            with errors_in(file):
                text = decode(read_bytes(file, MAX_SOURCE_BYTES))
            files[name] = Source(str(file.absolute()), text)
            beside = ((each, path.parent / f"{each}.py") for each in _imports(files[name]))
            waiting += [(each, neighbour) for each, neighbour in beside if neighbour.is_file()]
    return files


def _imports(source: Source) -> Iterator[str]:
    for node in ast.walk(_parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


def _parse(source: Source) -> ast.Module:
    try:
        return ast.parse(source.text, source.path)
    except SyntaxError as error:
        raise InputError(f"SyntaxError: {error.msg}", source.path, error.lineno) from None
