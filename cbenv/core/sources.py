"""The source files of a user's code: which ones a module imports, and importing them as a job first read them."""

import ast
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .snapshot import Content, Snapshot, in_force, keeping, read_once

OURS = ("cbenv", "cbenv_agents", "cbenv_levels")
_DIGEST = "cbenv_digest"
"""An attribute of a module's spec, which a reload replaces: the source that the module ran."""


@contextmanager
def inputs_as_they_are(snapshot: Snapshot | None = None) -> Iterator[Snapshot]:
    """For the length of a job. Within another job, this joins that one."""
    sys.meta_path.insert(0, finder := _ReadOnceFinder())
    try:
        with keeping(snapshot or in_force() or Snapshot()) as kept:
            yield kept
    finally:
        sys.meta_path.remove(finder)


def is_library(name: str, file: str | None) -> bool:
    """A library's files do not change under a job, and are too many to follow."""
    path = Path(file or "")
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    ours = (getattr(sys.modules.get(package), "__path__", ()) for package in OURS)
    is_ours = name.partition(".")[0] in OURS or any(path.is_relative_to(root) for roots in ours for root in roots)
    return is_ours or is_installed or path.is_relative_to(sysconfig.get_path("stdlib"))


def sources_of(name: str, file: Path | None = None) -> dict[str, Content]:
    """By module name: a module's source, and that of each of the user's own that it imports, however indirectly."""
    memos = (in_force() or Snapshot()).memos
    if (name, file) not in memos:
        found = {name: read_once(file)} if file else dict(_with_parents(name))
        waiting = list(found)
        while waiting:
            importer = waiting.pop()
            for imported in _imports(importer, found[importer]):
                new = {name: source for name, source in _with_parents(imported) if name not in found}
                found, waiting = found | new, waiting + list(new)
        memos[name, file] = found
    return {name: read_once(source.path) for name, source in memos[name, file].items()}


def is_stale(name: str, source: Content) -> bool:
    """Whether the module of this name has been imported, and its file edited since."""
    if (spec := getattr(sys.modules.get(name), "__spec__", None)) is None:
        return False
    if not hasattr(spec, _DIGEST):
        setattr(spec, _DIGEST, None if _is_newer_than_its_bytecode(spec) else source.digest)
    return getattr(spec, _DIGEST) != source.digest


def _is_newer_than_its_bytecode(spec: ModuleSpec) -> bool:
    """All that tells of an edit to a module that we did not see imported. The header is that of PEP 552."""
    try:
        header, stat = Path(spec.cached or "").read_bytes()[4:16], Path(spec.origin or "").stat()
    except OSError:
        return False
    fields = [int.from_bytes(header[start : start + 4], "little") for start in (0, 4, 8)]
    return not sys.dont_write_bytecode and fields[0] == 0 and fields[1:] != [int(stat.st_mtime), stat.st_size]


@lru_cache(maxsize=256)
def _imports(name: str, source: Content) -> list[str]:
    package, names = name if source.path.stem == "__init__" else name.rpartition(".")[0], list[str]()
    with suppress(SyntaxError, ValueError):  # Importing it will say where.
        for node in ast.walk(ast.parse(source.data)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    names += [f"{module}.{alias.name}" for alias in node.names]
    return names


def _with_parents(name: str) -> Iterator[tuple[str, Content]]:
    """Those of a, a.b and a.b.c that are a user's source files. Nothing is imported."""
    parts, folders = name.split("."), None
    for count, part in enumerate(parts, 1):
        spec = PathFinder.find_spec(part, folders) if folders else _spec(part, None)
        if not spec or is_library(parts[0], spec.origin):
            return
        if spec.origin and spec.origin.endswith(".py"):
            yield ".".join(parts[:count]), read_once(Path(spec.origin))
        if not (folders := _folders(spec)):
            return


def _folders(spec: ModuleSpec) -> list[str]:
    """A namespace package would look for itself again on `sys.path` if its folders were listed."""
    locations = spec.submodule_search_locations
    return list(getattr(locations, "_path", locations) or ())


def _spec(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    finders = [finder for finder in sys.meta_path if not isinstance(finder, _ReadOnceFinder)]
    return next(filter(None, (finder.find_spec(name, folders) for finder in finders)), None)


class _ReadOnceFinder:
    def find_spec(self, name: str, folders: Sequence[str] | None, target: ModuleType | None = None) -> Any:
        snapshot, last = in_force(), name.rpartition(".")[2]
        if not snapshot or not any(last in (path.stem, path.parent.name) for path in snapshot.contents):
            return None
        spec = _spec(name, folders)
        if not spec or Path(spec.origin or "") not in snapshot.contents or is_library(name, spec.origin):
            return None
        spec.loader = _ReadOnceLoader(name, str(spec.origin))
        setattr(spec, _DIGEST, read_once(Path(str(spec.origin))).digest)
        return spec


class _ReadOnceLoader(SourceFileLoader):
    def get_code(self, name: str) -> CodeType:
        return compile(read_once(Path(self.path)).data, self.path, "exec", dont_inherit=True)
