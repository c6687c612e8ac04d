"""The counter of operations, against counts made on paper."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.helpers import problem
from torch import nn

import ide2net
from ide2net.precoders.core.counting import count
from ide2net.precoders.ofdm import error_feedback

SIZES = [(8, 2), (32, 4), (128, 16)]


def counted(function, N=8, K=2):
    s, H = map(torch.from_numpy, problem(1, K, N))
    return count(function, s[:, None], H, torch.full((1, 1, 1), 0.1))


@pytest.mark.parametrize(("N", "K"), SIZES)
def test_ide2(N, K):
    work = counted(ide2net.precoder("ide2", iterations=7).definition, N, K).on_symbols
    products = 2 * N * K  # Hx and Hᴴe
    scalings = (2 * K + 2 * N + N) / 2  # s/β and γ·e; α·x_d and (1 − α)·x; Π's level
    assert work.multiplications == 7 * (products + scalings)
    sums_in_products = K * (N - 1) + N * (K - 1)
    assert work.additions == 7 * (sums_in_products + K + 3 * N)  # e; r, x_d and Π's offset


@pytest.mark.parametrize(("N", "K"), SIZES)
def test_c2po(N, K):
    work = counted(ide2net.precoder("c2po", iterations=5).definition, N, K).on_symbols
    along_s = 3 * K + K / 2  # sᴴz, sᴴs and s times the first, and the division by the second
    layer = 2 * N * K + along_s + K / 2 + N / 2  # with τ and ρ
    start = K / 2 + N * K
    end = N / 2 + N / 2  # the box's scale, and Π's level
    assert work.multiplications == start + 5 * layer + end


@pytest.mark.parametrize(("N", "K"), SIZES)
def test_zero_forcing_inverts_once_for_a_channel(N, K):
    on_symbols, on_channel, _ = counted(ide2net.precoder("zf_inf").definition, N, K)
    assert on_symbols.multiplications == K * K + N * K + N / 2
    condition_number = K * K + 1 / 4  # two squared norms, and their product
    assert on_channel.multiplications == K * K * N + K**3 + condition_number


@pytest.mark.parametrize("F", [16, 256, 4096])
def test_an_fft(F):
    work = counted(lambda s, H, _: torch.fft.fft(s, n=F)).on_symbols
    assert work.multiplications == F / 2 * math.log2(F)
    assert work.operations == 1.5 * F * math.log2(F)


def test_an_fft_of_a_real_signal_takes_half():
    there = counted(lambda s, H, _: torch.fft.rfft(s.real, n=64)).on_symbols
    back = counted(lambda s, H, _: torch.fft.irfft(s, n=64)).on_symbols
    assert there.multiplications == back.multiplications == 16 * 6


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from(["@", "einsum", "by entry"]))
def test_a_product_costs_the_same_however_it_is_written(N, K, form):
    forms = {
        "@": lambda s, H, _: s @ H.conj(),
        "einsum": lambda s, H, _: torch.einsum("cvk,ckn->cvn", s, H.conj()),
        "by entry": lambda s, H, _: (s[..., None] * H.conj()).sum(-2),
    }
    work = counted(forms[form], N, K).on_symbols
    assert (work.multiplications, work.additions) == (N * K, N * (K - 1))


def test_a_write_into_part_of_a_tensor_is_followed():
    def by_buffer(s, H, _):
        buffer = torch.zeros(1, 1, 2, dtype=s.dtype)
        buffer[..., :1].copy_(s[..., :1])
        return buffer @ H

    on_symbols, on_channel, _ = counted(by_buffer)
    assert (on_symbols.multiplications, on_channel.multiplications) == (16, 0)


@pytest.mark.parametrize(
    ("layer", "real_multiplications"),
    [
        (nn.Conv1d(2, 5, 3, padding=1), 8 * 5 * 2 * 3),
        (nn.ConvTranspose1d(2, 5, 3, stride=2), 8 * 2 * 5 * 3),
        (nn.Linear(8, 3, bias=False), 2 * 8 * 3),
        (nn.Softmax(-1), 16),  # the division by the sum
    ],
)
def test_torchs_layers(layer, real_multiplications):
    work = counted(lambda s, H, _: layer(s.real.mT.expand(1, 2, 8))).on_symbols
    assert work.multiplications == real_multiplications / 4


@pytest.mark.parametrize(
    "layer",
    [nn.LayerNorm(8), nn.BatchNorm1d(2).eval(), nn.GRU(8, 4), nn.TransformerEncoderLayer(8, 2, 4)],
)
def test_layers_without_a_rule_are_counted_by_their_parts(layer):
    work = counted(lambda s, H, _: layer.eval()(s.real.mT.expand(1, 2, 8))).on_symbols
    weights = sum(each.numel() for each in layer.parameters() if each.ndim > 1)
    assert work.multiplications >= max(weights, 16) / 4


def test_inference_mode_changes_no_count():
    definition = ide2net.precoder("ide2", iterations=2).definition
    usual = counted(definition)
    with torch.inference_mode():
        assert counted(definition) == usual


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda s, H, _: 2 * torch.from_numpy(s.numpy() @ H.numpy()) * s[..., :1], "NumPy"),
        (lambda s, H, _: 2 * s + np.asarray(s * H[..., 0]).sum().item(), "NumPy"),
        (lambda s, H, _: s * sum(complex(h) for h in (s.mT * H).repeat(1, 2, 1).ravel()), "Python"),
        (lambda s, H, _: torch.linalg.svd(s.mT * H).Vh, "svd"),
        (lambda s, H, _: torch.ones(1, 1, 8), "does not compute"),
    ],
)
def test_work_that_cannot_be_seen_is_not_known(function, reason):
    result = counted(function)
    assert result.on_symbols is None
    assert reason in result.reason


def test_numpy_on_the_channel_alone_leaves_the_work_on_a_vector_known():
    result = counted(lambda s, H, _: s @ torch.from_numpy(np.linalg.pinv(H.numpy())).mT)
    assert result.on_symbols.multiplications == 16
    assert result.on_channel is None


def test_numpy_on_constants_and_a_few_numbers_do_no_harm():
    def steered(s, H, noise_var):
        x = s @ H.conj() * torch.ones(8).numpy().sum() * float(noise_var)
        return x if x.real.max() > 0 else -x

    assert counted(steered).on_symbols.multiplications == 16 + 4 + 4


def test_one_pass_of_the_error_feedback_stands_for_all(monkeypatch):
    grid = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
    options = {"level": 0.2, "band_weight": 0.01, "flat_weight": 0.01}
    shaped = ide2net.precoder("zf_shaped", waveform=grid, frontend="butterworth", **options)
    s, H = map(torch.from_numpy, problem(132, 1, 1))
    arguments = (shaped.definition, s[None, None], H[None], torch.ones(1, 1, 1))
    quickly = count(*arguments)
    monkeypatch.setattr(error_feedback, "alike", range)
    assert count(*arguments) == quickly
