"""What the transmitter knows about a batch of channels, computed once for all precoders."""

from functools import cached_property
from typing import Any

import numpy as np

from ide2net.kernels.zf_scale import zf_scale


class ChannelState:
    def __init__(self, H: np.ndarray) -> None:
        self.H = np.require(H, np.complex64, ["C", "A", "W"])  # [C, K, N]
        _, self.K, self.N = H.shape
        self.shared: dict[Any, Any] = {}  # work that one precoder leaves for its relatives

    @cached_property
    def beta_zf(self) -> np.ndarray:
        """√tr((HHᴴ)⁻¹), [C]."""
        return zf_scale(self.H)

    @cached_property
    def power(self) -> np.ndarray:
        """The mean of |H|², [C]."""
        parts = self.H.reshape(-1, self.K * self.N).view(np.float32)
        return np.vecdot(parts, parts) / (self.K * self.N)
