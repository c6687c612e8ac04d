import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from tests.helpers import problem

from ide2net.kernels.gaussian import complex_normal, next_bits
from ide2net.kernels.simd import functions
from ide2net.kernels.simd.lanes import LANES, im, re, row_at
from ide2net.kernels.zf_scale import zf_scale


@numba.njit
def _elementary(x, tail, log, cos, sin):
    for i in range(len(x) // LANES):
        value = row_at(x, 0)[i]
        row_at(tail, 0)[i] = functions.gaussian_tail(value)
        row_at(log, 0)[i] = functions.log(abs(value))
        row_at(cos, 0)[i] = re(functions.unit_phasor(value / 4.0))
        row_at(sin, 0)[i] = im(functions.unit_phasor(value / 4.0))


def test_elementary_functions_match_scipy():
    x = np.linspace(-11.9, 11.9, 1600, dtype=np.float32)
    tail, log, cos, sin = results = np.empty((4, len(x)), np.float32)
    _elementary(x, *results)
    np.testing.assert_allclose(tail, stats.norm.sf(x.astype(float)), rtol=3e-5)
    np.testing.assert_allclose(log, np.log(abs(x)), atol=1e-6)
    np.testing.assert_allclose(cos + 1j * sin, np.exp(0.25j * x), atol=2e-6)


def test_the_bits_are_those_of_numpys_sfc64():
    state = np.random.default_rng(0).integers(2**64, size=(3, 9), dtype=np.uint64)
    expected = []
    for stream in state.T:
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": np.append(stream, np.uint64(1))}}
        expected.append(generator.random_raw(50))
    bits = np.empty((50, 9), np.uint64)
    for step in range(50):
        next_bits(*state, step + 1, bits[step])
    np.testing.assert_array_equal(bits.T, expected)


def test_samples_are_white_complex_gaussian():
    z = complex_normal(np.random.default_rng(1), 500_000).astype(complex)
    assert stats.kstest(z.view(float) * 2**0.5, "norm").pvalue > 0.01
    assert stats.kstest(abs(z) ** 2, "expon").pvalue > 0.01
    assert np.mean(abs(z) ** 2 > 8) == pytest.approx(np.exp(-8), rel=0.25)
    for series in (z, abs(z) ** 2 - 1):
        correlation = np.fft.ifft(abs(np.fft.fft(series)) ** 2)[1:300] / len(z)
        assert abs(correlation).max() < 5 / len(z) ** 0.5
    assert abs(np.mean(z * z)) < 5 / len(z) ** 0.5


@given(st.integers(1, 40), st.integers(1, 9), st.integers(0, 20))
def test_zf_scale_is_the_norm_of_the_pseudo_inverse(count, K, spare):
    _, H = problem(count, K, K + spare)
    expected = np.linalg.norm(np.linalg.pinv(H.astype(complex)), axis=(1, 2))
    np.testing.assert_allclose(zf_scale(H), expected, rtol=3e-4)


def test_zf_scale_survives_singular_and_nearly_singular_channels():
    _, H = problem(3, 4, 12)
    H[0, 1], H[1, 1], H[2, 1] = H[0, 0], H[1, 0] + 1e-4 * H[1, 1], 0
    expected = np.linalg.norm(np.linalg.pinv(H.astype(complex), rcond=1e-6), axis=(1, 2))
    np.testing.assert_allclose(zf_scale(H), expected, rtol=1e-3)
