"""Recognises channels by their values, whatever the name or the format of their file."""

import base64
import hashlib
from collections.abc import Iterable

import numpy as np

_MARK_BYTES = 6  # a chance match of 1,000 marks with a million channels: under 1 in 100,000
_SPREAD_MARKS = 256


def fingerprints(H: np.ndarray) -> list[bytes]:
    """One for each sample of H [samples, K, N]."""
    # Adding zero turns -0.0 into 0.0.
    return [hashlib.sha256((h + 0).astype("<c16").tobytes()).digest()[:16] for h in H]


def distinct(prints: list[bytes]) -> np.ndarray:
    """The position of the first of each, in order."""
    first: dict[bytes, int] = {}
    for position, fingerprint in enumerate(prints):
        first.setdefault(fingerprint, position)
    return np.array(list(first.values()))


def short_hash(shape: tuple[int, int], prints: Iterable[bytes]) -> str:
    return hashlib.sha256(repr(shape).encode() + b"".join(prints)).hexdigest()[:8]


def marks(prints: list[bytes], seen: np.ndarray, samples_by_file: Iterable[int]) -> str:
    """A few fingerprints that stand for the samples at the ascending positions `seen`.

    Training sees the start of a file and a test part takes its end, so the two overlap exactly
    if the test part has the last sample seen in that file. Those are all marked. Further marks,
    spread evenly, recognise the data after it was cut up or reordered.
    """
    if not len(seen):
        return ""
    file_numbers = np.searchsorted(np.cumsum(list(samples_by_file)), seen, side="right")
    last_in_file = seen[np.append(np.diff(file_numbers) > 0, True)]
    spread = seen[np.linspace(0, len(seen) - 1, _SPREAD_MARKS).round().astype(int)]
    chosen = np.union1d(last_in_file, spread)
    return base64.b64encode(b"".join(prints[i][:_MARK_BYTES] for i in chosen)).decode()


def count_marked(encoded_marks: str, prints: Iterable[bytes]) -> int:
    packed = base64.b64decode(encoded_marks, validate=True)
    marked = {packed[i : i + _MARK_BYTES] for i in range(0, len(packed), _MARK_BYTES)}
    return sum(fingerprint[:_MARK_BYTES] in marked for fingerprint in prints)
