import numpy as np
import pytest
import torch

import ide2net

SMALL = {"N": 12, "K": 3, "max_channels": 300, "progress": False}


def one_bit(r):
    return (np.sign(r.real) + 1j * np.sign(r.imag)) / np.sqrt(2 * r.shape[-1])


def batched_numpy(s, H, noise_var):
    return one_bit(np.einsum("...kn,...k->...n", H.conj(), s))


def single_numpy(s, H, noise_var):
    return one_bit(H.conj().T @ s)


def batched_torch(s, H, noise_var):
    return ide2net.Projection()((H.mH @ s.unsqueeze(-1)).squeeze(-1))


def single_torch(s, H, noise_var):
    return ide2net.Projection()(torch.mv(H.mH, s))


def spoils_its_inputs(s, H, noise_var):
    x = batched_numpy(s, H, noise_var)
    s[:], H[:] = 0, 0
    return x


@pytest.mark.parametrize(
    "function", [batched_numpy, single_numpy, batched_torch, single_torch, spoils_its_inputs]
)
def test_a_plain_function_sees_the_same_draws(function):
    rows = ide2net.simulate(
        {"mine": function, "mrt": "mrt"},
        [0, 10],
        receiver={"name": "genie", "coherence": 2},
        **SMALL,
    )
    np.testing.assert_allclose(rows.ber[:2], rows.ber[2:], rtol=1e-5)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s, H, v: s, "must return x of shape"),
        (lambda s, H, v: None, "returned NoneType"),
        (lambda s, H, v: 0.9 * batched_numpy(s, H, v), "off the 1bit alphabet"),
        (lambda s, H, v: 2 * batched_numpy(s, H, v), "over the limit"),
        (lambda s, H, v: np.nan * batched_numpy(s, H, v), "NaN"),
        (lambda s, H, v: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_bad_output_is_caught(function, message):
    with pytest.raises(ide2net.InputError, match=message):
        ide2net.simulate({"mine": function}, **SMALL)


def test_an_unquantised_function_is_held_to_the_mean_power():
    def scaled_zf(factor):
        return ide2net.Custom(
            lambda *inputs: factor * ide2net.precoder("zf_inf")(*inputs).x, quantised=False
        )

    assert ide2net.simulate({"mine": scaled_zf(1)}, **SMALL).ber[0] < 0.02
    with pytest.raises(ide2net.InputError, match="over the limit"):
        ide2net.simulate({"mine": scaled_zf(1.5)}, **SMALL)
