"""What the transmitter knows about a batch of channels, computed once for all precoders."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ide2net.kernels.zf_scale import zf_scale

Result = TypeVar("Result")


class ChannelState:
    def __init__(self, H: np.ndarray) -> None:
        usable = H.dtype == np.complex64 and H.flags.carray
        self.H = H if usable else np.array(H, np.complex64, order="C")  # [C, K, N] or [C, S, K, N]
        self.K, self.N = H.shape[-2:]
        self.shared: dict[Any, Any] = {}  # work that one precoder leaves for its relatives
        self._beta_zf: np.ndarray | None = None

    @property
    def beta_zf(self) -> np.ndarray:
        """√tr((HHᴴ)⁻¹), [C]. With OFDM, the trace is the mean over the bins."""
        if self._beta_zf is None:
            each = zf_scale(self.H.reshape(-1, self.K, self.N)).reshape(self.H.shape[:-2])
            self._beta_zf = each if each.ndim == 1 else np.sqrt(np.mean(each**2, axis=1))
        return self._beta_zf

    def finding_beta_zf(self, run: Callable[[np.ndarray], Result]) -> Result | None:
        """Call a kernel that fills in β_ZF on its way, which saves loading every channel twice.

        None if β_ZF is known already, or if some channel needs it in double precision.
        """
        if self._beta_zf is not None:
            return None
        beta_zf = np.zeros(len(self.H), np.float32)
        result = run(beta_zf)
        if np.isnan(beta_zf).any():
            return None
        self._beta_zf = beta_zf
        return result

    @cached_property
    def power(self) -> np.ndarray:
        """The mean of |H|², [C]."""
        parts = self.H.reshape(-1, self.K * self.N).view(np.float32)
        each = np.vecdot(parts, parts) / (self.K * self.N)
        return each if self.H.ndim == 3 else each.reshape(self.H.shape[:2]).mean(1)
