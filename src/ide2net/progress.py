"""Progress bars, which off a terminal become a line now and then."""

import sys
from typing import Any

from tqdm import tqdm
from tqdm.auto import tqdm as automatic

_SECONDS_BETWEEN_LINES = 30


class _Lines(tqdm):
    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:
            print(self, file=self.fp, flush=True)

    def clear(self, nolock: bool = False) -> None:
        """There is no bar for a message to erase."""


def progress_bar(title: str, shown: bool, **options: Any) -> tqdm:
    """`options` are tqdm's."""
    in_notebook = "ipykernel" in sys.modules
    if in_notebook or (sys.stderr and sys.stderr.isatty()):
        return automatic(desc=title, disable=not shown, **options)
    rarely: dict[str, Any] = dict.fromkeys(("mininterval", "maxinterval"), _SECONDS_BETWEEN_LINES)
    layout = "{desc}: {n_fmt}/{total_fmt} [{elapsed}<{remaining}{postfix}]"
    return _Lines(desc=title, disable=not shown, bar_format=layout, **rarely, **options)
