"""Sends a block's symbols through a precoder and the channel, on either waveform.

Scoring sees a row of symbol vectors on each channel. With OFDM, S of them in turn are one symbol.
"""

import numpy as np
import torch

from ide2net.link.state import ChannelState
from ide2net.link.waveforms import Ofdm
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.running import solve
from ide2net.precoders.core.shapes import Solution, out_of_blocks
from ide2net.precoders.core.signals import through
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System


def adapted(precoder: Precoder, system: System) -> Precoder:
    """A network follows the system's symbols and receiver, and any OFDM precoder its grid."""
    if not precoder.learned and precoder.waveform == system.waveform:
        return precoder
    return precoder.with_link(system.constellation, system.receiver, system.waveform)


def transmit(
    precoder: Precoder,
    block: Block,
    state: ChannelState,
    noise_var: float,
    population: np.ndarray | None = None,
) -> Solution:
    """z [C, vectors, P, K] is what the transmitter expects, from the channel that it knows."""
    s, waveform = block.precoder_input, block.system.waveform
    noise_vars = np.full(s.shape[:2], noise_var, np.float32)
    found = solve(adapted(precoder, block.system), s, state, noise_vars, population)
    if not isinstance(waveform, Ofdm):
        return found
    beta = None if found.beta is None else np.repeat(found.beta, waveform.subcarriers, axis=1)
    z = out_of_blocks(found.z.reshape(*found.z.shape[:3], -1), waveform.subcarriers)
    return Solution(found.x, z, beta)


def arriving(block: Block, state: ChannelState, found: Solution) -> np.ndarray:
    """Hx [C, vectors, P, K] through the true channel."""
    if state.H is block.H:
        return found.z
    (C, V, P), waveform = found.x.shape[:3], block.system.waveform
    x = found.x.reshape(C, V * P, *found.x.shape[3:])
    if not isinstance(waveform, Ofdm):
        return (x @ block.H.mT).reshape(found.z.shape)
    z = through(torch.from_numpy(block.H), torch.from_numpy(x), waveform).numpy()
    return out_of_blocks(z.reshape(C, V, P, -1), waveform.subcarriers)
