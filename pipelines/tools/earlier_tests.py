"""Runs the earlier releases' own tests of public names against today's code.

Their tests of the package's insides are left out, since those may change.
"""

import ast
import io
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import yaml

_SETTINGS = Path("tests/data/releases.yaml")
_OF_TODAY = ("conf", "src", "pyproject.toml")
# ide2net.cli itself only runs the commands. Another test module may have lost what is imported.
_INSIDE_MODULE = re.compile(r"ide2net\.(?!cli$)|benchmarks|pipelines|tests\..*test_")
_PATCHED = re.compile(r"ide2net\.\w+\.\w")  # as a test spells what it replaces


def without_insides(source: str, left_out: set[str]) -> str:
    """Return a module without the statements that need the package's insides, even indirectly.

    Args:
        source: the module's code.
        left_out: the names that are missing already. This module's are added to them.
    """
    statements = ast.parse(source).body
    while dropped := [node for node in statements if _needs_insides(node, left_out)]:
        statements = [node for node in statements if node not in dropped]
        for node in dropped:
            left_out |= _names_defined_by(node)
    return ast.unparse(ast.Module(statements, []))


def _needs_insides(statement: ast.stmt, left_out: set[str]) -> bool:
    for node in ast.walk(statement):
        match node:
            case ast.ImportFrom(module=str(text)) | ast.alias(name=text):
                if _INSIDE_MODULE.match(text):
                    return True
            case ast.Name(id=name) | ast.arg(arg=name) if name in left_out:
                return True
            case ast.Constant(value=str(text)) if text in left_out or _PATCHED.match(text):
                return True
    return False


def _names_defined_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name for alias in statement.names} - {"ide2net"}
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _check_out_tests(commit: str, folder: Path) -> None:
    """Put a release's tests of public names beside today's code."""
    archive = subprocess.check_output(["git", "archive", commit, "tests", "examples"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    for name in _OF_TODAY:
        (folder / name).symlink_to(Path(name).resolve())
    missing_fixtures: set[str] = set()
    for file in folder.glob("tests/**/conftest.py"):
        source = file.read_text(encoding="utf-8")
        file.write_text(without_insides(source, missing_fixtures), encoding="utf-8")
    for file in folder.glob("tests/**/test_*.py"):
        source = file.read_text(encoding="utf-8")
        file.write_text(without_insides(source, set(missing_fixtures)), encoding="utf-8")


def passes(commit: str, not_promised: list[str]) -> bool:
    """Say whether a release's quick tests pass, but for the files and tests that are named."""
    options = [
        f"--deselect={name}" if "::" in name else f"--ignore={name}" for name in not_promised
    ]
    with tempfile.TemporaryDirectory() as scratch:
        _check_out_tests(commit, Path(scratch))
        command = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", *options, *sys.argv[1:]]
        return subprocess.run(command, cwd=scratch).returncode == 0


if __name__ == "__main__":
    releases = yaml.safe_load(_SETTINGS.read_text(encoding="utf-8"))
    broken = [commit for commit, names in releases.items() if not passes(commit, list(names))]
    if broken:
        sys.exit(f"error: Today's code fails tests of {', '.join(broken)}: mend it.")
