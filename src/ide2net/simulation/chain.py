"""The link as one chain, which evaluation, validation and both gradient estimators walk.

    state = estimate_channel(block, epsilon)               CSI
    solution = precode(precoder, block, state, noise_var)  precoder
    transmission = transmit(precoder, block, state, …)     front end and channel
    outcome = receive(block, transmission, noise_vars)     receiver, for the metrics

There are C channels with V symbols on each, and P candidates: training tries several sets of
weights at once. What users receive is a row of symbol vectors on each channel. With OFDM, S of
them in turn are one symbol.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.link.csi.base import Sounding
from ide2net.link.emission import Emission
from ide2net.link.frontends.base import FrontEnd
from ide2net.link.receivers.base import Reception, inner
from ide2net.link.state import ChannelState
from ide2net.link.waveforms import Array, Waveform
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.limits import check_solution
from ide2net.precoders.core.running import solve
from ide2net.precoders.core.shapes import Solution
from ide2net.simulation.draws import Block
from ide2net.simulation.replayed import ScoredBlock
from ide2net.simulation.streams import stream_of
from ide2net.simulation.system import System


@dataclass(frozen=True)
class Transmission(Generic[Array]):
    """The data as they leave the antennas, and as they reach the users without noise."""

    dac_output: Array  # [C, V, P, N], or with OFDM [C, V, P, F, N]
    is_quantised: bool  # whether that is on the alphabet
    radiated: Array  # the same after the front end, as `Outcome.x` describes it
    z: Array  # [C, vectors, P, K], which arrives
    predicted: Array  # the same as the base station expects it: Ĥx
    own_beta: np.ndarray | None  # [C, vectors, P], of a precoder that has one in place of β*
    state: ChannelState  # Ĥ
    lead_in: Array  # the DACs' output before the data, [C, 0 or 1, P, *samples, N]
    with_prefixes: Array | None = None  # the lead-in and the data, if the precoder sends those


@dataclass(frozen=True)
class Outcome:
    """All that a metric may look at, for one run of a precoder on one block.

    `x` has each symbol as it enters the channel: at the DACs' rate, and without its prefix, its
    seam or the images beyond half that rate. For spectra and peaks behind a filter, use `emission`.
    """

    block: Block  # with the system, the true channels H and the symbols s
    dac_output: np.ndarray  # what the precoder chose: [C, V, N], or with OFDM [C, V, F, N]
    is_quantised: bool  # whether that is on the alphabet
    x: np.ndarray  # the same symbols behind the front end, in the same shape
    reception: Reception  # with Ĥ, the noise variances and the signals, in coherence blocks
    beta: np.ndarray  # what users scale by: [SNRs, coherence blocks, vectors, 1 or K]
    is_counted: bool  # whether errors are counted on drawn noise, or come from the closed form
    lead_in: np.ndarray  # what the DACs put out before the data: [C, 0 or 1, F, N]
    # The lead-in and the data of a precoder that sends its own prefixes: [C, symbols, period, N]
    with_prefixes: np.ndarray | None = None

    @cached_property
    def emission(self) -> Emission:
        """What the antennas radiate, with prefixes, seams and images. The ACLR is that of this."""
        system = self.block.system
        if not system.has_filter:
            raise InputError(
                f"A metric asks for outcome.emission, which frontend={system.frontend.name} does "
                "not model: use waveform=nr with frontend=butterworth or table."
            )
        if self.with_prefixes is None:
            sent = torch.from_numpy(np.concatenate([self.lead_in, self.dac_output], axis=1))
            stream = stream_of(sent, system, self.is_quantised)
        else:
            stream = torch.from_numpy(self.with_prefixes).flatten(1, 2).mT
        return Emission(stream, *system.filter_and_carrier, with_peaks=True)


def estimate_channel(block: Block, epsilon: float) -> ChannelState:
    """Return the channel as the base station knows it."""
    system = block.system
    csi = system.csi
    gains = _as_sounded(block)
    if csi.is_perfect(epsilon) and gains is block.channels.gains:
        return ChannelState(block.H)

    rng = block.stream("csi_error")
    user_scale = system.channel.user_scale(block.H)
    if csi.sees_paths:
        path_scale = system.channel.error_scale(block.channels.gains)
        sounding = Sounding(gains, rng, epsilon, path_scale, system.waveform)
        as_estimated = csi.checked_estimate(sounding)
        estimate = block.channels.response(as_estimated)
    else:
        H = block.channels.response(gains)
        sounding = Sounding(H, rng, epsilon, user_scale, system.waveform)
        estimate = as_estimated = csi.checked_estimate(sounding)
    if not csi.told:
        return ChannelState(estimate)

    # A base station that is told takes the mean of H given its estimate, and the rest as noise.
    quality = csi.quality(sounding._replace(estimate=as_estimated))
    correlation = system.time_correlation * csi.calibration_correlation
    error = 1 - correlation**2 * (1 - quality.error)
    user_power = np.broadcast_to(np.square(user_scale), (*block.H.shape[:-1], 1))
    mean_power = user_power.reshape(len(block.H), -1).mean(1)
    return ChannelState(correlation * quality.gain * estimate, error * mean_power)


def _as_sounded(block: Block) -> np.ndarray:
    """Return the channels' gains as they were when they were estimated, through the uplink."""
    system = block.system
    gains = block.channels.gains
    if (rho := system.time_correlation) != 1:
        innovation = system.channel.innovation(block.stream("ageing"), gains)
        gains = rho * gains + (1 - rho**2) ** 0.5 * innovation
    if system.csi.is_miscalibrated:
        factors = system.csi.calibration_errors(block.stream("calibration"), len(gains), system.N)
        gains = gains * np.expand_dims(factors, tuple(range(1, gains.ndim - 1)))
    return gains


def seen_by_precoders(system: System, state: ChannelState) -> ChannelState:
    """Return the channel from the DACs to the users, which includes a front end's filter."""
    passband = system.frontend.passband(system.waveform)
    if passband is None:
        return state
    if "filtered" not in state.shared:
        state.shared["filtered"] = ChannelState(state.H * passband, state.error_variance)
    return state.shared["filtered"]


def adapted(precoder: Precoder, system: System) -> Precoder:
    """Return a view of the precoder for the system's symbols, receiver, waveform and front end."""
    link = (system.constellation, system.receiver, system.waveform, system.frontend)
    return precoder.with_link(*link)


def precode(
    precoder: Precoder,
    block: Block,
    state: ChannelState,
    noise_var: float,
    population: np.ndarray | None = None,
) -> Solution:
    """Precode the block's symbols, and its lead-in if it has one.

    Args:
        precoder: any, with or without a kernel.
        block: the symbols.
        state: the channels as the base station knows them.
        noise_var: σ², to which the state may add its error.
        population: P sets of scalars [P, scalars, layers] to run in place of the precoder's own.
    """
    s = block.precoder_input
    noise_vars = state.noise_vars(noise_var, s.shape[1])
    seen = seen_by_precoders(block.system, state)
    if isinstance(block, ScoredBlock):  # on which an x may come from a file
        return block.solve(adapted(precoder, block.system), seen, noise_var, noise_vars)
    return solve(adapted(precoder, block.system), s, seen, noise_vars, population)


def transmit(
    precoder: Precoder,
    block: Block,
    state: ChannelState,
    x: Array,
    predicted: Array,
    own_beta: np.ndarray | None = None,
) -> Transmission[Array]:
    """Send a precoder's output through the front end and the true channel.

    Torch tensors keep their gradients. A `Solution` has the last three arguments in this order.

    Args:
        precoder: the one that chose x.
        block: with the true channels.
        state: the channels as the base station knows them.
        x: the DACs' output, [C, lead-in and V, P, *samples, N], with any prefixes of its own.
        predicted: Ĥx as the precoder sees it, [C, lead-in and V, P, *axes, K].
        own_beta: [C, lead-in and V, P], of a precoder that has one in place of β*.
    """
    system = block.system
    data = np.s_[:, block.lead_in :]
    frontend = system.frontend
    with_prefixes = convolved = leak = None
    if precoder.sends_prefix:
        with_prefixes = x
        x = adapted(precoder, system).without_prefix(x)
        radiated, convolved = _radiate_stream(block, with_prefixes)
    else:
        radiated, leak = _radiate_symbols(block, x)

    predicted = _in_a_row(predicted[data])
    if frontend.is_known:
        before_amplifier = predicted
        predicted = _in_a_row(apply_channel(block, state.H, radiated))
        if own_beta is not None:
            own_beta = own_beta / _gain(np.asarray(before_amplifier), np.asarray(predicted))
    if convolved is not None:
        z = _in_a_row(_like(x, convolved))
    elif state.H is block.H and (frontend.is_ideal or frontend.is_known):
        z = predicted  # the shortcut: this very product has been formed
    else:
        z = _in_a_row(apply_channel(block, block.H, radiated))
    if leak is not None:
        z = z + _in_a_row(_like(z, leak))
    if own_beta is not None:
        own_beta = np.repeat(own_beta[data], system.waveform.vectors_in_symbol, axis=1)
    lead_in = x[:, : block.lead_in]
    return Transmission(
        x[data], precoder.quantised, radiated, z, predicted, own_beta, state, lead_in, with_prefixes
    )


def _radiate_symbols(block: Block, x: Array) -> tuple[Array, Tensor | None]:
    """Return the data behind the front end, and what any late paths add to their Hx."""
    data = np.s_[:, block.lead_in :]
    late_paths = block.channels.late_paths
    if not late_paths:  # only they bring the lead-in to the users
        return _behind_front_end(block, x[data]), None
    radiated = _behind_front_end(block, x)
    return radiated[data], late_paths.leak(torch.as_tensor(radiated))


def _radiate_stream(block: Block, x: Array) -> tuple[Array, Tensor | None]:
    """Send one candidate's symbols with their own prefixes as one signal.

    Return the data behind the front end, and what the users receive if the channel has paths.
    """
    data = np.s_[:, block.lead_in :]
    C, *_, N = x.shape
    (F,) = block.system.waveform.samples
    radiated = _behind_front_end(block, x.reshape(C, 1, 1, -1, N)).reshape(x.shape)
    in_windows = radiated[data][..., -F:, :]
    arriving = block.channels.convolved(torch.as_tensor(radiated[:, :, 0]))
    return in_windows, None if arriving is None else arriving[data][:, :, None]


def _behind_front_end(block: Block, x: Array) -> Array:
    system = block.system
    return radiate(system.frontend, system.waveform, x, lambda: block.stream("frontend"))


def radiate(
    frontend: FrontEnd, waveform: Waveform, x: Array, new_rng: Callable[[], np.random.Generator]
) -> Array:
    """Pass x [C, V, P, *samples, N] through the front end, with the same draws for each P."""
    if frontend.is_ideal:
        return x
    if frontend.is_known:  # it draws nothing, so the candidates can pass as further channels
        by_candidate = torch.as_tensor(x).transpose(1, 2)
        at_once = frontend.checked_radiate(by_candidate.flatten(0, 1), waveform, new_rng())
        return _like(x, at_once.reshape(by_candidate.shape).transpose(1, 2))
    candidates = torch.as_tensor(x).unbind(2)
    radiated = [frontend.checked_radiate(one, waveform, new_rng()) for one in candidates]
    return _like(x, torch.stack(radiated, dim=2))


def apply_channel(block: Block, H: np.ndarray, x: Array) -> Array:
    """Return Hx [C, V, P, *axes, K] for x [C, V, P, *samples, N], as if no path were late."""
    C, V, P = x.shape[:3]
    one_after_another = x.reshape(C, V * P, *x.shape[3:])
    z = block.system.waveform.apply_channel(_like(x, H), one_after_another)
    return z.reshape(C, V, P, *z.shape[2:])


def receive(
    block: Block, transmission: Transmission[np.ndarray], noise_vars: np.ndarray, is_counted: bool
) -> Outcome:
    """Add the noise of each SNR to one candidate's signal, and let the users find their β."""
    system = block.system
    in_coherence_blocks = (-1, system.receiver.coherence, system.K)
    reception = Reception(
        constellation=system.constellation,
        s=block.s.reshape(in_coherence_blocks),
        z=transmission.z.reshape(in_coherence_blocks),
        predicted=transmission.predicted.reshape(in_coherence_blocks),
        state=transmission.state,
        noise_vars=noise_vars,
        noise=lambda: block.noise.reshape(in_coherence_blocks),
        own_beta=transmission.own_beta,
        vectors_in_symbol=system.waveform.vectors_in_symbol,
    )
    beta = system.receiver.beta(reception).astype(np.float64)
    beta = np.broadcast_to(beta, (len(noise_vars), *reception.s.shape[:2], beta.shape[-1]))
    with_prefixes = transmission.with_prefixes
    return Outcome(
        block=block,
        dac_output=transmission.dac_output[:, :, 0],
        is_quantised=transmission.is_quantised,
        x=transmission.radiated[:, :, 0],
        reception=reception,
        beta=beta,
        is_counted=is_counted,
        lead_in=transmission.lead_in[:, :, 0],
        with_prefixes=None if with_prefixes is None else with_prefixes[:, :, 0],
    )


def run_chain(
    precoder: Precoder, block: Block, state: ChannelState, noise_vars: np.ndarray, is_counted: bool
) -> Outcome:
    """Precode at the first of the noise variances, and receive at each of them."""
    solution = precode(precoder, block, state, noise_vars[0])
    check_solution(adapted(precoder, block.system), solution)
    transmission = transmit(precoder, block, state, *solution)
    return receive(block, transmission, noise_vars, is_counted)


def _gain(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the least-squares factor [C, 1, P] between two signals [C, vectors, P, K]."""
    correlation = inner(before, after).sum(1, keepdims=True)
    return correlation / inner(before, before).sum(1, keepdims=True)


def _in_a_row(z: Array) -> Array:
    """Turn [C, V, P, *axes, K] into [C, vectors, P, K]."""
    C, V, P = z.shape[:3]
    K = z.shape[-1]
    return z.reshape(C, V, P, -1, K).swapaxes(2, 3).reshape(C, -1, P, K)


def _like(model: Array, values: np.ndarray | Tensor) -> Array:
    """Return the values as the same kind of array as `model`, without a copy."""
    return np.asarray(values) if isinstance(model, np.ndarray) else torch.as_tensor(values)
