"""The optimum, by branch and bound."""

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.kernels.exact import search
from ide2net.kernels.simd.threads import share_range
from ide2net.precoders.core.base import Precoder

MAX_ANTENNAS = 14


class Exact(Precoder):
    """The 1-bit x of least MSE at β*, which maximises Re(sᴴHx)² / (‖Hx‖² + Kσ²‖x‖²)."""

    name, one_bit_only, uses_noise = "exact", True, True

    def check_size(self, K: int, N: int) -> None:
        if N > MAX_ANTENNAS:
            raise InputError(
                f"exact searches up to 4^N vectors and would not finish at N={N}: "
                f"use N ≤ {MAX_ANTENNAS}, or sdrr."
            )

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        (C, K, N), V = H.shape, s.shape[1]
        h, target, noise = (value.detach().cpu().numpy() for value in (H, s, noise_var))
        real_H = np.block([[h.real, -h.imag], [h.imag, h.real]]).astype(np.float64)
        matched = (np.concatenate([target.real, target.imag], 2) @ real_H).reshape(-1, 2 * N)
        signs, noise = np.ones_like(matched), noise.reshape(-1)

        def solve(first: int, last: int) -> None:
            for i in range(first, last):
                stacked = np.vstack([real_H[i // V], np.sqrt(K * noise[i]) * np.eye(2 * N)])
                R = np.ascontiguousarray(np.linalg.qr(stacked, mode="r"))
                search(R, matched[i], signs[i])

        share_range(solve, C * V)
        x = torch.from_numpy(signs[:, :N] + 1j * signs[:, N:]).reshape(C, V, N)
        return self.project(x.to(s))
