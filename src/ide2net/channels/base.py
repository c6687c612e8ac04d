"""Channel models. Each draws complex64 matrices H [count, K, N]."""

from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np

Part = Literal["train", "validation", "test"]
# These numbers are part of every seed: changing one changes all results.
PARTS: dict[Part, int] = {"train": 0, "validation": 1, "test": 2}


class Channel(ABC):
    name: str
    N: int | None = None  # set where the channel decides the system's size
    K: int | None = None

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        """`count` channels. A finite set gives its test channels in turn, from number `start`."""

    @abstractmethod
    def spec(self) -> dict[str, Any]:
        """The name and the options that build this channel again, as plain JSON values."""

    def check_part(self, part: Part) -> None:
        """Refuse a part that has no channels."""
        return

    def prepare(self, part: Part, K: int, progress: bool, count: int | None = None) -> None:
        """Do now what would be slow in `draw`, for the first `count` channels or for all."""
        return

    def label(self) -> str:
        """How results name this channel. Equal labels mean the same distribution."""
        options = ", ".join(f"{k}={v:g}" for k, v in self.spec().items() if k != "name")
        return f"{self.name}({options})" if options else self.name

    def test_channels(self) -> int | None:
        """How many distinct test channels there are; None if there is no end to them."""
        return None

    def error_scale(self, H: np.ndarray) -> np.ndarray | float:
        """The RMS of the CSI error E at ε=1; broadcasts against H."""
        return 1.0

    def columns(self) -> dict[str, Any]:
        """What ber.csv records besides the label."""
        return {"normalisation": "", "ill_conditioned": 0}

    def provenance(self) -> dict[str, Any]:
        """What weights record about a finite set that they were trained on."""
        return {}

    def check_unseen(self, provenance: dict[str, Any]) -> None:
        """Refuse to test on channels that the training behind `provenance` has seen."""
        return  # fresh draws never repeat
