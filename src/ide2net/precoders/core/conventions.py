"""Warnings for input that runs, but is probably not what the caller meant."""

import math
import warnings

import numpy as np

from ide2net.errors import InputError, MismatchWarning
from ide2net.link.constellations import MODULATIONS, Constellation, constellation


def check_symbols(s: np.ndarray) -> None:
    """Precoders aim for a gain that suits symbols of unit mean energy."""
    symbols = s.ravel()
    energy = float(np.vdot(symbols, symbols).real) / len(symbols)
    if not math.isfinite(energy):
        raise InputError("s holds NaN or infinite values: pass finite symbols.")
    # Chance explains a deviation of 1/√n for Gaussian symbols, and less for QAM.
    unlikely = abs(math.log(energy + 1e-300)) > 0.1 + 4 / len(symbols) ** 0.5
    whole_numbers = energy > 1.5 and np.array_equal(symbols, symbols.round())
    if energy > 0 and (unlikely or whole_numbers) and not _on_a_constellation(symbols):
        warnings.warn(
            f"The symbols s have a mean energy of {energy:.3g} where 1 is expected, which raises "
            "the error rate: give their constellation's mean energy as symbol_energy (2, 10, 42 or "
            "170 for 4- to 256-QAM with the points ±1, ±3, …).",
            MismatchWarning,
            stacklevel=2,
        )


def _on_a_constellation(symbols: np.ndarray) -> bool:
    return any(constellation(name).holds(symbols) for name in MODULATIONS)


def check_psk(s: np.ndarray, name: str, expected: Constellation) -> None:
    """Any turn of the constellation will do, since sectors are taken around each symbol."""
    symbols = s.ravel()
    powers = symbols[symbols != 0] ** expected.phases
    if not np.allclose(powers, powers[:1], rtol=0.05):
        warnings.warn(
            f"{name} is built for {expected.name}, and s holds other symbols, which raises the "
            "error rate: set its modulation.",
            MismatchWarning,
            stacklevel=2,
        )


def check_noise_axes(noise_shape: tuple[int, ...], leading: tuple[int, ...]) -> None:
    """`leading` are the axes of s and H. A column [B, 1] beside them gives B×B problems."""
    shape, extra = list(noise_shape), len(noise_shape) - len(leading)
    if extra > 0 and leading and shape[0] == leading[0] > 1 and shape[-extra:] == [1] * extra:
        warnings.warn(
            f"noise_var is {shape} beside {list(leading)} vectors, so every vector is precoded at "
            f"every noise variance. For one each, pass noise_var.reshape({shape[:-extra]}).",
            MismatchWarning,
            stacklevel=2,
        )
