"""Finds a run's input files and code again, also after their folders have moved."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ide2net.errors import InputError
from ide2net.formats.records import Config
from ide2net.runs.provenance import changed_files, hashes


def found_again(record: Mapping[str, Any], folder: Path) -> tuple[Path, Config]:
    """Return a working folder and a config with which a run reads the same files as it did.

    Args:
        record: the run's record.
        folder: where its output is now. The folder that it was started in may be above that.
    """
    data = {name: digest for name, digest in record["inputs"].items() if not name.endswith(".py")}
    code = {name: digest for name, digest in record["inputs"].items() if name.endswith(".py")}
    code |= record.get("imported", {})
    began_in = record["cwd"]
    places = [Path.cwd(), Path(began_in), *folder.resolve().parents]

    lacking = []
    for place in filter(Path.is_dir, places):
        # An absolute path may have stayed as it was, or have moved with the working folder.
        for new_root in (began_in, str(place)):
            config = _moved(record["config"], began_in, new_root)
            config_folders = [*config["import_paths"], *_beside(record, place), str(place)]
            code_folders = {name: _folder_with(name, code[name], config_folders) for name in code}
            missing = changed_files(place, _moved(data, began_in, new_root))
            missing += [name for name, found in code_folders.items() if found is None]
            if not missing:
                return place, config | {"import_paths": [*code_folders.values(), *config_folders]}
            lacking.append(missing)
    name = min(lacking, key=len)[0]
    fix = "restore it, or name its folder with --config-dir" if name in code else "restore it"
    raise InputError(f"The input {name} is missing or has changed since the run: {fix}.")


def _moved(value: Any, old_root: str, new_root: str) -> Any:
    """Return a JSON value with each path below the old root, keys included, below the new one."""
    if isinstance(value, str) and value.startswith(old_root + os.sep):
        return new_root + value.removeprefix(old_root)
    if isinstance(value, list):
        return [_moved(entry, old_root, new_root) for entry in value]
    if isinstance(value, Mapping):
        return dict(_moved([list(item) for item in value.items()], old_root, new_root))
    return value


def _beside(record: Mapping[str, Any], place: Path) -> list[str]:
    """Return the run's config folders, as they would lie if they had moved with its working one."""
    folders = record["config"]["import_paths"]
    began_in = Path(record["cwd"])
    on_its_drive = [folder for folder in folders if Path(folder).drive == began_in.drive]
    return [os.path.normpath(place / os.path.relpath(folder, began_in)) for folder in on_its_drive]


def _folder_with(name: str, digest: str, config_folders: list[str]) -> str | None:
    """Return the folder from which Python could import this very file, or None if there is none."""
    parts = Path(name).parts
    endings = [Path(*parts[-count:]) for count in range(1, len(parts) + 1)]
    for ending in endings:
        for folder in [*config_folders, *sys.path]:
            file = Path(folder, ending)
            if file.is_file() and hashes([file])[str(file)] == digest:
                return str(Path(folder).resolve())
    return None
