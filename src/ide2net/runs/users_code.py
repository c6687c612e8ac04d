"""The user's own code behind a run: the files that it imports, and the repositories they lie in."""

import ast
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ide2net.runs.provenance import git, hashes

_OUR_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def users_provenance(inputs: Iterable[str], config_folders: Iterable[str]) -> dict[str, Any]:
    """Return what run.json records of the user's code. It has no key for what the run lacks.

    Args:
        inputs: the run's input files, among which is the source of each `_target_`.
        config_folders: the folders of the user's configs.
    """
    paths = [Path(name).resolve() for name in inputs if name.endswith(".py")]
    sources = [path for path in paths if _is_users(path)]
    imported = _imported_by(sources)
    record: dict[str, Any] = {}
    if sources:
        record["imported"] = hashes(imported)
    if repositories := _repositories([*sources, *imported, *map(Path, config_folders)]):
        record["repositories"] = repositories
    return record


def _is_users(path: Path) -> bool:
    """Say whether a path lies outside this package, Python's own and the installed ones."""
    standard_library = Path(sysconfig.get_path("stdlib")).resolve()
    is_ours_or_pythons = path.is_relative_to(_OUR_PACKAGE) or path.is_relative_to(standard_library)
    return not is_ours_or_pythons and _LIBRARY_FOLDERS.isdisjoint(path.parts)


def _imported_by(sources: list[Path]) -> list[Path]:
    """Return the user's other files that these import, directly or through one another.

    They are read from the source, since the loaded modules would include those of earlier jobs.
    """
    roots = [Path(folder).resolve() for folder in sys.path]
    found = set(sources)
    waiting = list(sources)
    while waiting:
        for path in _imports_of(waiting.pop(), roots):
            if path not in found and path.is_file() and _is_users(path):
                found.add(path)
                waiting.append(path)
    return sorted(found - set(sources))


def _imports_of(source: Path, roots: list[Path]) -> Iterator[Path]:
    """Yield each file that an import statement in the source could stand for."""
    try:
        tree = ast.parse(source.read_bytes())
    except (SyntaxError, ValueError):  # in a file that the run never gets to import
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            folders = list(source.parents[node.level - 1 : node.level]) if node.level else roots
            for alias in node.names:  # each may be a module itself
                yield from _files_of(f"{node.module or ''}.{alias.name}", folders)


def _files_of(module: str, folders: list[Path]) -> Iterator[Path]:
    """Yield the possible files of a module and of the packages above it, in each folder."""
    for path in folders:
        for part in module.split("."):
            path /= part
            yield path / "__init__.py"
            if part:
                yield path.with_name(f"{part}.py")


def _repositories(paths: list[Path]) -> dict[str, dict[str, str | bool]]:
    """Return the commit of each repository with any of these paths, and whether they are edited.

    Of a config folder only the YAML files count, since results may lie beside them.
    """
    repositories: dict[str, dict[str, str | bool]] = {}
    for path in paths:
        folder, files = (path, "*.yaml") if path.is_dir() else (path.parent, path.name)
        try:
            top, commit = git(folder, "rev-parse", "--show-toplevel", "HEAD").splitlines()
            changes = git(folder, "status", "--porcelain", "--ignored", "-uall", "--", files)
        except (OSError, subprocess.CalledProcessError):  # it is in no repository
            continue
        state = repositories.setdefault(top, {"commit": commit, "dirty": False})
        state["dirty"] = state["dirty"] or bool(changes)
    return repositories
