"""The linear algebra that the torch forms share. s [C, V, K], x [C, V, N], H [C, K, N]."""

import cmath

import torch
from torch import Tensor

from ide2net.kernels.spectral_norm import STEPS
from ide2net.kernels.zf_scale import RANK_TOLERANCE

TINY = 1e-30


def inner(a: Tensor, b: Tensor) -> Tensor:
    """Re(aᴴb), [..., 1]."""
    return (a.conj() * b).real.sum(-1, keepdim=True)


def energy(z: Tensor) -> Tensor:
    return z.real**2 + z.imag**2


def refit(s: Tensor, z: Tensor, noise_var: Tensor) -> Tensor:
    """β* = Re(sᴴz) / (‖z‖² + Kσ²) for z = Hx, [..., 1]."""
    return inner(s, z) / (inner(z, z) + s.shape[-1] * noise_var).clamp(min=TINY)


def mean_power(H: Tensor) -> Tensor:
    """The mean of |H|², [C, 1, 1]."""
    return energy(H).mean((1, 2), keepdim=True)


def squared_norm(H: Tensor) -> Tensor:
    """‖H‖₂² over H's mean power, [C, 1, 1], by power iteration from a chirp."""
    gram, K = H @ H.mH / mean_power(H), H.shape[1]
    v = H.new_tensor([cmath.exp(1j * k * k) for k in range(K)])[:, None]
    for _ in range(STEPS):
        v = gram @ (v / v.norm(dim=-2, keepdim=True).clamp(min=TINY))
    return v.norm(dim=-2, keepdim=True)


def reciprocal(value: Tensor) -> Tensor:
    """1/value, and 0 where the value is 0."""
    return torch.where(value > TINY, 1 / value.clamp(min=TINY), 0)


def column_weights(H: Tensor) -> Tensor:
    """1/diag(HᴴH), [C, 1, N]."""
    return reciprocal(energy(H).sum(1, keepdim=True))


def double(z: Tensor) -> Tensor:
    """Double precision, on devices that have it."""
    return z if z.device.type == "mps" else z.to(torch.complex128)


def gram_inverse(H: Tensor, ridge: Tensor | float = 0.0) -> Tensor:
    """(HHᴴ + ridge·I)⁻¹ in double precision; the pseudo-inverse where that is singular."""
    H = double(H)
    gram = H @ H.mH + ridge * torch.eye(H.shape[-2], dtype=H.dtype, device=H.device)
    inverse, failed = torch.linalg.inv_ex(gram)
    condition = (energy(gram).sum((-2, -1)) * energy(inverse).sum((-2, -1))).sqrt()
    singular = (failed != 0) | ~(condition < 1 / RANK_TOLERANCE)
    if singular.any():
        inverse = inverse.clone()
        inverse[singular] = torch.linalg.pinv(gram[singular], rtol=RANK_TOLERANCE, hermitian=True)
    return inverse


def trace(A: Tensor) -> Tensor:
    return A.diagonal(dim1=-2, dim2=-1).real.sum(-1)[..., None, None]


def beta_zf(H: Tensor) -> Tensor:
    """√tr((HHᴴ)⁻¹), [C, 1, 1]."""
    return trace(gram_inverse(H)).sqrt().to(H.real.dtype)
