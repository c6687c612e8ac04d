import subprocess
import sys

import numpy as np
import pytest
import torch
from tests.helpers import ROOT, best_beta, problem, psk, same_vectors

import ide2net
from ide2net import InputError
from ide2net.link.alphabets import alphabet
from ide2net.precoders.core.base import PRECODERS

ONE_BIT = [name for name in PRECODERS.names() if not name.endswith("_inf") and name != "c3po"]
ANY_ALPHABET = ["mrt", "zf", "wf", "ide", "ide2", "ide2net", "ide2net_plus"]


def case(name, count, K, N, dtype=np.complex64, **options):
    """The precoder, with symbols that suit it and channels."""
    s, H = problem(count, K, N, dtype=dtype)
    if name == "msm":
        s, options = psk(8, count, K).astype(dtype), options | {"modulation": "8psk"}
    return ide2net.precoder(name, **options), s, H


def test_the_promised_names():
    promised = (
        "mrt zf wf mrt_inf zf_inf wf_inf squid c1po c2po nno_c2po sdr1 sdrr exact ide ide2 ide2net"
    )
    later = {"ide2net_plus", "admm", "c3po", "msm", "gemm"}
    assert set(PRECODERS.names()) == {*promised.split(), *later}


@pytest.mark.slow
def test_the_library_loads_no_pipeline_package():
    script = """
import sys, ide2net
ide2net.precoder("zf"), ide2net.simulate, ide2net.load, ide2net.read_channels
print(sorted({"hydra", "pytorch_lightning", "mlflow", "matplotlib"} & set(sys.modules)))
"""
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "src", text=True)
        == "[]\n"
    )


@pytest.mark.parametrize("name", ONE_BIT)
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_output_is_one_bit_with_the_best_beta(name, dtype):
    precoder, s, H = case(name, 12, 3, 10, dtype)
    x, beta = precoder(s, H, 0.1)
    assert (x.dtype, beta.dtype) == (dtype, s.real.dtype)
    precision = 10 * np.finfo(dtype).eps
    np.testing.assert_allclose(abs(np.stack([x.real, x.imag])), 20**-0.5, rtol=precision)
    np.testing.assert_allclose(beta, best_beta(s, H, x, 0.1), rtol=100 * precision)
    assert (beta > 0).all()


@pytest.mark.parametrize("name", ANY_ALPHABET)
@pytest.mark.parametrize("spec", ["2bit", "3bit", "4bit", "3psk", "8psk", [0, 1, 2j, -2 - 1j]])
def test_output_is_on_the_alphabet_and_within_the_power_limit(name, spec):
    s, H = problem(40, 4, 14)
    x, beta = ide2net.precoder(name, alphabet=spec)(s, H, 0.1)
    assert abs(x[..., None] - alphabet(spec).points(14)).min(-1).max() < 1e-6
    assert (abs(x) ** 2).sum(-1).max() <= 1.0001
    np.testing.assert_allclose(beta, best_beta(s, H, x, 0.1), rtol=1e-4)


@pytest.mark.parametrize("name", sorted(set(ONE_BIT) - set(ANY_ALPHABET)))
def test_one_bit_methods_say_so(name):
    with pytest.raises(InputError, match="1-bit DACs only"):
        ide2net.precoder(name, alphabet="2bit")


@pytest.mark.parametrize("name", PRECODERS.names())
@pytest.mark.parametrize("scale", [1e-5, 300.0])
def test_defaults_follow_the_scale_of_the_channel(name, scale):
    precoder, s, H = case(name, 40, 3, 10, **({"T": 6} if name == "ide2net_plus" else {}))
    plain, scaled = precoder(s, H, 0.1), precoder(s, H * scale, 0.1 * scale**2)
    assert same_vectors(plain.x, scaled.x) >= 0.85
    assert np.median(scale * scaled.beta / plain.beta) == pytest.approx(
        1, rel=0.15 if name == "mrt_inf" else 1e-4
    )


@pytest.mark.parametrize("name", PRECODERS.names())
def test_degenerate_inputs_give_finite_output(name):
    precoder, s, H = case(name, 4, 3, 10)
    H[0, 1], H[1, :, 2], H[2, 0], s[3] = H[0, 0], 0, 0, 0
    for noise_var in (0.0, 0.1):
        assert all(np.isfinite(value).all() for value in precoder(s, H, noise_var))


@pytest.mark.parametrize("name", ["squid", "wf", "wf_inf", "sdrr", "admm", "c3po"])
def test_leading_axes_broadcast(name):
    s, H = problem(6, 3, 9)
    s, H, noise_var = s.reshape(2, 1, 3, 3), H[:4, None], np.array([0.01, 0.3, 2.0])
    precoder = ide2net.precoder(name)
    x, beta = precoder(s, H, noise_var)
    assert (x.shape, beta.shape) == ((2, 4, 3, 9), (2, 4, 3))
    for i, j, k in np.ndindex(2, 4, 3):
        single = precoder(s[i, 0, k], H[j, 0], noise_var[k])
        np.testing.assert_allclose(x[i, j, k], single.x, atol=1e-6)
        np.testing.assert_allclose(beta[i, j, k], single.beta, rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_any_kind_of_array_goes_in_and_comes_out():
    s, H = problem(5, 3, 9)
    precoder = ide2net.precoder("ide2")
    expected, frozen = precoder(s, H, 0.1).x, H.copy()
    frozen.flags.writeable = False
    for form in (frozen, np.asfortranarray(H), H[::-1].copy()[::-1], H.astype(">c8"), H.tolist()):
        np.testing.assert_allclose(precoder(s, form, 0.1).x, expected, atol=1e-7)
    x = precoder(torch.tensor(s), torch.tensor(H.conj()).conj(), torch.tensor(0.1)).x
    assert isinstance(x, torch.Tensor)
    np.testing.assert_array_equal(x, expected)
    assert precoder(s[:0], H[:0], 0.1).x.shape == (0, 9)
    assert precoder(np.ones(3), H.real, 0.1).x.shape == (5, 9)


@pytest.mark.parametrize("name", ["ide2net", "ide2net_plus", "nno_c2po"])
def test_gradients_reach_every_parameter(name):
    s, H = map(torch.tensor, problem(20, 4, 16))
    network = ide2net.precoder(name, T=4)
    x, beta = network(s, H, 0.1)
    (s - beta[:, None] * (H @ x[..., None])[..., 0]).abs().square().sum().backward()
    assert all(p.grad.isfinite().all() and p.grad.abs().sum() > 0 for p in network.parameters())
    with torch.no_grad():
        assert same_vectors(x.detach(), network(s, H, 0.1).x) >= 0.95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s, H: (s, H.mT, 0.1), "looks transposed"),
        (lambda s, H: (s[:, :2], H, 0.1), "disagree on K"),
        (lambda s, H: (s[:2], H, 0.1), "do not broadcast"),
        (lambda s, H: (s, H[..., :2], 0.1), "K ≤ N"),
        (lambda s, H: (s, H, -1), "not negative"),
        (lambda s, H: (s * np.nan, H, 0.1), "s holds NaN"),
        (lambda s, H: (s, H * np.array([1, 1, np.nan, 1, 1])[:, None, None], 0.1), "Channel 2"),
        (lambda s, H: (s, 0 * H, 0.1), "is zero"),
        (lambda s, H: ("s", H, 0.1), "array of numbers"),
    ],
)
@pytest.mark.parametrize("name", ["ide2", "zf"])
def test_bad_arrays_are_explained(name, change, message):
    with pytest.raises(InputError, match=message):
        ide2net.precoder(name)(*change(*problem(5, 3, 9)))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sqid", {}, "Did you mean squid"),
        ("squid", {"iteration": 3}, "Did you mean iterations"),
        ("zf", {"T": 3}, "Unknown zf option"),
        ("ide2net", {"T": 0}, "1 to 10000"),
        ("ide2net", {"T": 3, "gamma": [1, 2]}, "3 of them"),
        ("zf_inf", {"refine": "mse"}, "unquantised"),
        ("msm", {}, "PSK symbols only, not 16qam"),
        ("c3po", {"alphabet": "1bit"}, "eight phases only, not 1bit: use alphabet=8psk"),
    ],
)
def test_bad_options_are_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        ide2net.precoder(name, **options)


@pytest.mark.parametrize(("N", "K"), [(16, 2), (64, 8), (128, 16)])
def test_default_squid_does_not_break_down_at_high_snr(N, K):
    rows = ide2net.simulate(
        {"p": "squid"}, [8, 14, 24, 40], N=N, K=K, max_channels=512, progress=False
    )
    assert rows.ber[2:].max() < rows.ber[1] < 0.2 * rows.ber[0]


@pytest.mark.parametrize(
    "options", [{"tries": 4}, {"tries": 4, "refine": "ber"}, {"refine": "mse"}]
)
def test_double_precision_input_gives_the_same_points(options):
    s, H = problem(20, 4, 16)
    precoder = ide2net.precoder("ide2", T=20, **options)
    precise = precoder(s.astype(complex), H.astype(complex), 0.125).x
    assert same_vectors(precise, precoder(s, H, 0.125).x) == 1
