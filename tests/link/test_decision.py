"""The decision-directed receiver, and precoding with one gain a block."""

import numpy as np
import pytest
from tests.helpers import QAM16, problem, receive

import ide2net
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System

SHORT = {"name": "decision", "coherence": 8}


def nearest(values):
    return QAM16[abs(values[..., None] - QAM16).argmin(-1)]


def bit_errors(a, b):
    gray = np.array([0, 1, 3, 2])
    labels = [
        gray[np.rint((part * 10**0.5 + 3) / 2).astype(int)]
        for part in (a.real, a.imag, b.real, b.imag)
    ]
    return (
        np.bitwise_count(labels[0] ^ labels[2]).sum()
        + np.bitwise_count(labels[1] ^ labels[3]).sum()
    )


def test_each_user_needs_only_its_own_signal_and_the_noise_variance():
    system = {"N": 32, "K": 4, "receiver": "decision"}
    row = ide2net.simulate({"p": "squid"}, 10, max_channels=32, progress=False, **system).iloc[0]
    block, wrong = Block(System(**system), 0, "test", 0, 32, 64), 0
    x = ide2net.precoder("squid")(block.s, block.H[:, None], 0.1).x
    heard = receive(block.H[:, None], x) + 0.1**0.5 * block.noise
    for channel, user in np.ndindex(32, 4):
        y = heard[channel, :, user]
        gain = (np.mean(abs(y) ** 2) - 0.1) ** 0.5
        for _ in range(2):
            decided = nearest(y / gain)
            gain = np.vdot(decided, y).real / np.vdot(decided, decided).real
        wrong += bit_errors(nearest(y / gain), block.s[channel, :, user])
    assert wrong > 100
    assert (row.noise, row.ber) == ("counted", pytest.approx(wrong / (4 * block.s.size)))


def test_a_block_shares_its_gain():
    s, H = problem(20 * 64, 16, 128)
    s, H, spread = s.reshape(20, 64, 16), H[:20, None], []
    for receiver in ("genie", "decision"):
        beta = ide2net.pretrained("ide2net_plus", receiver=receiver)(s, H, 0.04).beta
        spread.append((beta.std(1) / beta.mean(1)).mean())
    assert spread[1] < spread[0] / 2


def test_the_shipped_weights_follow_the_receiver():
    precoders = {"block": "ide2net_plus", "genie's": ide2net.pretrained("ide2net_plus")}
    with pytest.warns(ide2net.MismatchWarning, match="receiver=genie"):
        rows = ide2net.simulate(precoders, receiver="decision", max_channels=512, progress=False)
    assert rows.ber[0] < 1.8e-4 < rows.ber[1] / 2


@pytest.mark.parametrize("options", [{}, {"tries": 20}])
def test_blocks_do_not_see_each_other(options):
    s, H = problem(24, 3, 20)
    network = ide2net.precoder("ide2net_plus", T=6, receiver=SHORT, **options)
    together = network(s.reshape(3, 8, 3), H[0], 0.1).x
    for block in range(3):
        np.testing.assert_array_equal(network(s[8 * block :][:8], H[0], 0.1).x, together[block])


def test_vectors_outside_blocks_get_a_gain_each_and_a_warning():
    s, H = problem(8, 3, 20)
    with pytest.warns(ide2net.MismatchWarning, match=r"pass s \[..., 8, K\]"):
        x = ide2net.precoder("ide2net_plus", receiver=SHORT)(s, H, 0.1).x
    np.testing.assert_array_equal(x, ide2net.precoder("ide2net_plus")(s, H, 0.1).x)


def test_without_the_block_gain_the_genies_weights_are_taken():
    plain = ide2net.pretrained("ide2net_plus", receiver="decision", block_gain=False)
    assert plain.by_layer().equal(ide2net.pretrained("ide2net_plus").by_layer())


def test_psk_needs_no_common_gain():
    assert ide2net.precoder("ide2net_plus", receiver=SHORT, modulation="qpsk").block == 1
