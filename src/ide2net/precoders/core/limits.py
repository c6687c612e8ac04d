"""Checks that what a precoder sends is finite, within the power limit and on the alphabet."""

import torch
from torch import Tensor

from ide2net.choices.registry import is_built_in
from ide2net.errors import InputError
from ide2net.link.frontends.filtered import Filtered
from ide2net.precoders.core.algebra import inner
from ide2net.precoders.core.algorithm import Algorithm
from ide2net.precoders.core.projection import Projection
from ide2net.precoders.core.shapes import Solution

_TOLERANCE = 1e-3
# The package's tests hold these to the limits. One that is added to it is checked as it runs.
_TESTED = {
    *("mrt", "zf", "wf", "mrt_inf", "zf_inf", "wf_inf", "zf_sigma_delta", "zf_shaped", "qcm"),
    *("squid", "c1po", "c2po", "c3po", "admm", "msm", "gemm", "sdr1", "sdrr", "exact"),
    *("ide", "ide2", "ide2net", "ide2net_plus", "ide2net_shaped", "nno_c2po"),
}


def is_tested(precoder: Algorithm) -> bool:
    """Say whether it runs only code that the package's tests hold to the limits."""
    kind = type(precoder)
    return is_built_in(kind) and vars(kind).get("name") in _TESTED and not precoder.is_altered


def check_solution(precoder: Algorithm, solution: Solution) -> None:
    """Check what a precoder sent in an evaluation, as far as no test has done so."""
    x = torch.from_numpy(solution.x)
    if not is_tested(precoder):
        check_output(precoder, x.flatten(0, 2))
    elif precoder.quantised and not precoder.has_kernel:  # beside its time, a sample costs nothing
        check_output(precoder, x[0].flatten(0, 1))


def check_output(precoder: Algorithm, x: Tensor) -> None:
    """Refuse x [B, N], or with OFDM [B, F, N], if no transmitter of the system could send it."""
    if not bool(x.isfinite().all()):
        raise InputError(f"{precoder.name} returned NaN or infinite values in x.")
    amplifier_sets_power = precoder.shapes_spectrum and isinstance(precoder.frontend, Filtered)
    if not amplifier_sets_power:
        _check_power(precoder, x)
    if precoder.quantised:
        _check_alphabet(precoder, x)


def _check_power(precoder: Algorithm, x: Tensor) -> None:
    waveform = precoder.waveform
    powers = inner(x, x).reshape(len(x), -1).mean(1) / waveform.amplitude**2
    if precoder.quantised:
        power = float(powers.max())
        by_chance = 1.0
    else:  # the limit applies to the mean, which a sample can exceed
        power = float(powers.mean())
        by_chance = 1 + 8 / (len(x) * waveform.vectors_in_symbol) ** 0.5
    if power / by_chance > 1 + _TOLERANCE:
        raise InputError(
            f"{precoder.name} returned x with power {waveform.power_formula} = {power:.4g}, over "
            f"the limit of 1: scale it down (a 1-bit entry is {waveform.one_bit_formula})."
        )


def _check_alphabet(precoder: Algorithm, x: Tensor) -> None:
    amplitude = precoder.waveform.amplitude
    project = Projection(precoder.alphabet)  # the precoder's own may be what is wrong
    nearest = amplitude * project(x / amplitude)
    distances = (x - nearest).abs().flatten() * x.shape[-1] ** 0.5 / amplitude
    if float(distances.max()) > _TOLERANCE:
        worst = distances.argmax()
        raise InputError(
            f"{precoder.name} returned the entry {complex(x.flatten()[worst]):.4g}, which is off "
            f"the {precoder.alphabet.name} alphabet (nearest: "
            f"{complex(nearest.flatten()[worst]):.4g}): project x, or set quantised=False."
        )
