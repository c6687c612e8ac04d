"""From what a precoder sent to what the users get wrong."""

import numpy as np

from ide2net.kernels.error_rates import expected_errors
from ide2net.link.receivers import inner, refit
from ide2net.link.state import ChannelState
from ide2net.precoders.base import Solution
from ide2net.simulation.draws import Block


def arriving(block: Block, state: ChannelState, found: Solution) -> np.ndarray:
    """Hx [C, V, P, K] through the true channel."""
    if state.H is block.H:
        return found.z
    C, V, P, N = found.x.shape
    return (found.x.reshape(C, V * P, N) @ block.H.mT).reshape(found.z.shape)


def score(
    block: Block, state: ChannelState, found: Solution, noise_vars: np.ndarray, counted: bool
) -> np.ndarray:
    """BER, SER, MSE and IUI of each channel at each noise variance, [S, 4, C]."""
    receiver, (C, _, K) = block.system.receiver, block.s.shape
    # From here on the axes are [S, coherence blocks, vectors, K].
    s, labels, z, predicted = (
        array.reshape(-1, receiver.block, K)
        for array in (block.s, block.labels, arriving(block, state, found), found.z)
    )
    variances = noise_vars[:, None, None, None]
    if counted or receiver.estimates:
        y = z + np.sqrt(variances).astype(np.float32) * block.noise.reshape(z.shape)
    if receiver.estimates:
        beta = np.stack([receiver.estimate(s, *pair) for pair in zip(y, noise_vars, strict=True)])
    elif receiver.name == "zf":
        beta = np.repeat(state.beta_zf, len(s) // C)[:, None, None]
    elif found.beta is not None:
        beta = found.beta.reshape(*s.shape[:2], 1)
    else:
        signal, power = inner(s, predicted)[..., None], inner(predicted, predicted)[..., None]
        beta = refit(signal, power, K, variances)
    data = np.s_[..., receiver.pilots or 0 :, :]
    beta = np.broadcast_to(beta.astype(np.float64), (len(noise_vars), *s.shape[:2], beta.shape[-1]))
    s, z, beta = s[data], z[data], beta[data]

    points = block.system.constellation
    values = np.empty((len(noise_vars), 4, *s.shape[:2]))
    if counted:
        wrong = points.decide(beta * y[data]) ^ labels[data]
        values[:, 0], values[:, 1] = np.bitwise_count(wrong).sum(-1), (wrong != 0).sum(-1)
    else:
        assert points.ladder is not None
        factors = np.moveaxis(beta, 0, 2).reshape(-1, len(noise_vars), beta.shape[-1])
        sent, got = s.reshape(-1, K), z.reshape(-1, K)
        errors = expected_errors(sent, got, factors, noise_vars, points.ladder)
        values[:, :2] = np.moveaxis(errors, 0, 2).reshape(values[:, :2].shape)
    values[:, 0] /= K * points.bits
    values[:, 1] /= K
    values[:, 3] = interference(s, z, beta)
    values[:, 2] = values[:, 3] + K * variances[..., 0] * np.mean(beta**2, axis=-1)
    return values.reshape(len(noise_vars), 4, C, -1).mean(-1)


def interference(s: np.ndarray, z: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """‖s − β·z‖² for β [..., 1 or K]."""
    s, z = s.astype(np.complex128), z.astype(np.complex128)
    if beta.shape[-1] > 1:
        miss = s - beta * z
        return inner(miss, miss)
    # Expanded, the sums over users are shared by all SNRs.
    beta = beta[..., 0]
    return np.maximum(inner(s, s) - 2 * beta * inner(s, z) + beta**2 * inner(z, z), 0)
