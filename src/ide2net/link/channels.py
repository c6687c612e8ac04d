"""Channel models. Each draws complex64 matrices H [count, K, N]."""

from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np

Part = Literal["train", "validation", "test"]


class Channel(ABC):
    name: str

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        """`count` channels. A finite set gives its test channels in turn, from number `start`."""

    @abstractmethod
    def spec(self) -> dict[str, Any]:
        """The name and the options that build this channel again, as plain JSON values."""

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
