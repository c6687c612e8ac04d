"""The one file that a command without an output folder writes."""

from collections.abc import Sequence
from pathlib import Path

from ide2net.errors import InputError


def out_file(
    out: Path, usual_name: str, suffixes: Sequence[str], overwrite: bool, inputs: Sequence[Path]
) -> Path:
    """Return the file to write, and refuse one that must not be replaced.

    Args:
        out: the file, or a folder.
        usual_name: the file's name in a folder.
        suffixes: those that the command can write.
        overwrite: whether a file may be replaced.
        inputs: the files that may not be replaced even so.
    """
    target = out if out.suffix else out / usual_name
    if target.suffix not in suffixes:
        raise InputError(f"out={target} must be a folder, or end in {' or '.join(suffixes)}.")
    if target.exists() and (not overwrite or any(map(target.samefile, inputs))):
        raise InputError(
            f"{target} exists: choose another out, or add overwrite=true if it is no input."
        )
    return target
