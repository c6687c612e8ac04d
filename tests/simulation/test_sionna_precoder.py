"""`SionnaPrecoder` in a link that is otherwise Sionna's own."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy import stats

import ide2net
from ide2net import InputError, MismatchWarning

pytestmark = [pytest.mark.sionna, pytest.mark.slow]

N, K, TAPS = 16, 4, 4
# Sionna's fft_size, num_guard_carriers and dc_null, and the same bins in our numbers.
GRIDS = {
    "guards 5 and 6": (64, (5, 6), True, "-27..-1 1..25"),
    "DC in use": (64, (8, 8), False, "-24..23"),
    "no empty bin": (32, (0, 0), False, "-16..15"),
    "our usual": (64, (6, 5), True, "-26..-1 1..26"),
    "odd and lopsided": (45, (2, 14), True, "-20..-1 1..8"),
}


@pytest.fixture(scope="module")
def phy():
    with torch.random.fork_rng([]):  # importing Sionna reseeds torch
        import sionna.phy

        yield sionna.phy


def link_of(phy, grid="guards 5 and 6", slots=4, symbols=3, pilots=None, user_antennas=1):
    """Sionna's objects, with 16-QAM on its resource grids and a channel of Rayleigh taps."""
    phy.config.seed = 1
    size, guards, dc_null, _ = GRIDS[grid]
    grid = phy.ofdm.ResourceGrid(symbols, size, 30e3, 1, K, TAPS, guards, dc_null)
    if pilots:
        grid.pilot_pattern = phy.ofdm.KroneckerPilotPattern(grid, [1], pilots == "normalised")
    users = K // user_antennas
    bits = phy.mapping.BinarySource()([slots, 1, K, 4 * grid.num_data_symbols])
    taps = phy.utils.complex_normal([slots, users, user_antennas, 1, N, 1, TAPS]) / TAPS**0.5
    h_time = taps.expand(*taps.shape[:5], grid.num_time_samples + TAPS - 1, TAPS)
    return SimpleNamespace(
        grid=grid,
        streams=phy.mimo.StreamManagement(np.ones((users, 1)), K),
        bits=bits,
        x=phy.ofdm.ResourceGridMapper(grid)(phy.mapping.Mapper("qam", 4)(bits)),
        h_time=h_time,
        h=phy.channel.time_to_ofdm_channel(h_time, grid, 0),
    )


def block_of(link, precoder, **options):
    return ide2net.SionnaPrecoder(precoder, link.grid, link.streams, True, **options)


def over_the_air(phy, link, x_precoded, no=None):
    """The antennas' samples, and the resource grids that the users find."""
    samples = phy.ofdm.OFDMModulator(TAPS)(x_precoded)
    y = phy.channel.ApplyTimeChannel(link.grid.num_time_samples, TAPS)(samples, link.h_time, no)
    return samples, phy.ofdm.OFDMDemodulator(link.grid.fft_size, 0, TAPS)(y)


def assert_on_dac_levels(samples, grid, levels=2):
    parts = torch.view_as_real(samples).abs()
    odd_numbers = parts / parts.min()
    assert set(odd_numbers.round().unique().tolist()) <= set(range(1, levels, 2))
    torch.testing.assert_close(odd_numbers, odd_numbers.round(), atol=1e-3, rtol=0)
    if levels == 2:
        power = K * grid.num_effective_subcarriers / grid.fft_size
        assert float(parts.min()) == pytest.approx((power / (2 * N)) ** 0.5, rel=1e-4)


def ber_in_sionna(phy, grid, name, snr_db, slots):
    """For two receivers, the BER and half the width of its 95% interval."""
    link = link_of(phy, grid, slots, symbols=2)
    no = torch.tensor(K * 10 ** (-snr_db / 10))
    x_precoded, h_effective = block_of(link, name)(link.x, link.h, no)
    samples, z = over_the_air(phy, link, x_precoded)
    assert_on_dac_levels(samples, link.grid)
    y = phy.channel.AWGN()(z, no)

    def ber_of(x_hat):
        decided = phy.mapping.Demapper("maxlog", "qam", 4, hard_out=True)(x_hat, no)
        by_slot = (decided != link.bits).flatten(1).double().mean(1).numpy()
        return by_slot.mean(), stats.t.ppf(0.975, slots - 1) * stats.sem(by_slot)

    equalised, _ = phy.ofdm.LMMSEEqualizer(link.grid, link.streams)(y, h_effective, 0.0, no)
    # The genie of `simulate` scales all users of an OFDM symbol by the β of least MSE.
    used = link.grid.effective_subcarrier_ind
    s, z, y = (values.flatten(1, 2)[..., used] for values in (link.x, z, y))
    correlation = (s.conj() * z).real.mean((1, 3), keepdim=True)
    beta = correlation / (z.abs().square().mean((1, 3), keepdim=True) + no)
    return ber_of((beta * y).flatten(2)[:, None]), ber_of(equalised)


def ber_in_simulate(grid, name, snr_db, slots):
    size, *_, bins = GRIDS[grid]
    system = {"N": N, "K": K, "receiver": "genie", "channel": {"name": "taps", "taps": TAPS}}
    system["waveform"] = {"name": "ofdm", "fft_size": size, "bins": bins}
    sampling = {"max_channels": slots, "stop_early": False, "progress": False}
    row = ide2net.simulate({"p": name}, snr_db, **system, **sampling).iloc[0]
    return row.ber, (row.ber_high - row.ber_low) / 2


@pytest.mark.parametrize("grid", GRIDS)
def test_the_ber_through_sionnas_modulator_and_channel_is_that_of_simulate(phy, grid):
    point = {"name": "ide2net_plus", "snr_db": 14, "slots": 64}
    (theirs, their_margin), (equalised, _) = ber_in_sionna(phy, grid, **point)
    ours, our_margin = ber_in_simulate(grid, **point)
    assert abs(theirs - ours) < their_margin + our_margin < 0.3 * ours
    assert 0.7 * theirs < equalised < theirs  # Sionna's equaliser lacks the bias of that β


def test_it_has_the_shapes_and_the_power_of_rzf_and_a_stream_on_each_antenna(phy):
    link = link_of(phy, slots=16, user_antennas=2)
    theirs = phy.ofdm.RZFPrecoder(link.grid, link.streams, True)(link.x, link.h)
    ours = block_of(link, "zf_inf")(link.x, link.h)
    for mine, other in zip(ours, theirs, strict=True):
        assert (mine.shape, mine.dtype) == (other.shape, other.dtype)
    assert float(ours[0].norm()) == pytest.approx(float(theirs[0].norm()), rel=0.01)
    assert torch.equal(ours[1].abs() > 1e-3, theirs[1].abs() > 1e-3)

    used = link.grid.effective_subcarrier_ind
    y = over_the_air(phy, link, ours[0])[1]
    predicted = torch.einsum("bratsvf,btsvf->bravf", ours[1], link.x[..., used])
    torch.testing.assert_close(y[..., used], predicted, atol=1e-4, rtol=0)


def test_the_effective_channel_follows_a_weak_user_and_a_channel_that_changes(phy):
    link = link_of(phy)
    h = phy.utils.complex_normal(link.h.shape) * 1e-5  # with a path loss
    h[:, 0] *= 0.5
    x_precoded, h_effective = block_of(link, "mrt")(link.x, h)
    used = link.grid.effective_subcarrier_ind
    y = phy.channel.ApplyOFDMChannel()(x_precoded, h)[:, :, 0, :, used]
    s = link.x[:, 0, :, :, used]
    gains = (y * s.conj()).real.sum(-1) / s.abs().square().sum(-1)
    own = h_effective[:, range(K), 0, 0, range(K), :, 0].real
    torch.testing.assert_close(own, gains, atol=0, rtol=1e-3)
    assert own[:, 0].mean() < 0.4 * own[:, 1].mean()


def test_each_slot_is_precoded_for_its_noise_at_sionnas_power(phy):
    link = link_of(phy, slots=2)
    no = torch.tensor([0.1, 8.0])
    x_precoded, _ = block_of(link, "wf_inf")(link.x, link.h, no)
    # The Wiener filter at a power of K is Sionna's RZF with alpha = no, but for its scaling.
    used = link.grid.effective_subcarrier_ind
    H = link.h[:, :, 0, 0].permute(0, 3, 4, 1, 2)[:, :, used]
    s = link.x[:, 0].permute(0, 2, 3, 1)[:, :, used, :, None]
    W = H.mH @ torch.linalg.inv(H @ H.mH + no[:, None, None, None, None] * torch.eye(K))
    scale = (K / W.abs().square().sum((3, 4)).mean(2)).sqrt()
    expected = scale[..., None, None] * (W @ s)[..., 0]
    torch.testing.assert_close(x_precoded[:, 0].permute(0, 2, 3, 1)[:, :, used], expected)


@pytest.mark.filterwarnings("error::ide2net.MismatchWarning")
@pytest.mark.parametrize("pilots", ["normalised", "weak"])
@pytest.mark.parametrize(
    ("name", "bits"),
    [
        *((name, 1) for name in ("zf", "wf", "squid", "qcm", "zf_sigma_delta", "ide2net_plus")),
        *(("zf", bits) for bits in (2, 6)),
        ("zf_inf", None),
    ],
)
def test_sionnas_estimator_finds_the_gain_of_the_data(phy, name, bits, pilots):
    link = link_of(phy, pilots=pilots)
    block = block_of(link, name, alphabet=f"{bits or 1}bit")
    x_precoded, h_effective = block(link.x, link.h, 0.2)
    samples, y = over_the_air(phy, link, x_precoded)
    if bits:
        assert_on_dac_levels(samples, link.grid, 2**bits)
        assert x_precoded.abs().square().sum((2, 4)).max() <= 1.0001 * K * 52
    h_hat, _ = phy.ofdm.LSChannelEstimator(link.grid, "nn")(y, torch.tensor(0.0))
    of_pilots = h_hat[:, range(K), 0, 0, range(K)].real.mean((2, 3))
    of_data = h_effective[:, range(K), 0, 0, range(K)][:, :, [0, 2]].real.mean((2, 3))
    assert float((of_pilots / of_data).mean()) == pytest.approx(1, abs=0.03)
    assert float((of_pilots / of_data - 1).abs().max()) < 0.08


def test_pilots_that_miss_the_gain_are_warned_of(phy):
    link = link_of(phy, pilots="normalised")
    h = link.h.clone()
    h[..., 1, :] *= 0.5  # the channel fades while the pilots are sent
    with pytest.warns(MismatchWarning, match="pilots arrive at 0.[56]"):
        block_of(link, "squid")(link.x, h, 0.2)


def test_a_name_an_object_and_a_function_send_the_same(phy):
    link = link_of(phy, slots=2, pilots="normalised")
    by_name = block_of(link, "ide2net_plus", T=5)
    network = ide2net.pretrained("ide2net_plus", T=5, waveform="ofdm")
    on_grid = ide2net.pretrained("ide2net_plus", T=5, waveform=by_name.waveform)
    expected = by_name(link.x, link.h, 0.2)[0]
    for precoder in (network, lambda s, H, noise_var: on_grid(s, H, noise_var)):
        torch.testing.assert_close(block_of(link, precoder)(link.x, link.h, 0.2)[0], expected)
    assert network.waveform.subcarriers == 600

    alone = ide2net.SionnaPrecoder("zf", link.grid, link.streams)
    in_double = alone(link.x.to(torch.complex128), link.h)
    assert in_double.dtype == torch.complex128
    assert in_double.abs().square().sum((2, 4)).numpy() == pytest.approx(K * 52, rel=1e-12)


def test_a_module_of_the_users_runs_without_its_dropout(phy):
    class Noisy(torch.nn.Module):
        def forward(self, s, H, noise_var):
            assert not self.training
            return zf(s, H, noise_var).x

    link = link_of(phy, pilots="normalised")
    zf = block_of(link, "zf").precoder
    module = Noisy()
    block_of(link, module)(link.x, link.h, 0.2)
    assert module.training


def test_what_it_cannot_be_built_for_is_refused_by_name(phy):
    link = link_of(phy)
    behind_filter = ide2net.precoder("zf", waveform="nr", frontend="butterworth")
    for precoder, options, message in [
        ("zf_shaped", {}, "zf_shaped sends prefixes of its own"),
        ("ide2net_shaped", {}, "ide2net_shaped needs a filter and an amplifier"),
        ("ide2", {}, "ide2 has no form for OFDM"),
        (ide2net.precoder("zf"), {}, "zf is built for the narrowband link"),
        (behind_filter, {}, "does not run frontend=butterworth"),
        (ide2net.Custom(print, waveform="ofdm"), {}, r"print is built for ofdm\(600 of 1024"),
        (ide2net.precoder("zf", waveform="ofdm"), {"alphabet": "2bit"}, "give it alphabet there"),
        ("zf", {"frontend": "butterworth"}, "leaves the frontend to Sionna"),
        ("zf", {"precision": "double"}, "Unknown zf option 'precision'"),
        ("ide2net_plus", {"T": [5, 10]}, "runs one precoder"),
    ]:
        with pytest.raises(InputError, match=message):
            block_of(link, precoder, **options)

    def grid_with(mask, pilot):
        pilots = np.full((1, K, mask[0, 0].sum()), pilot, np.complex64)
        pattern = phy.ofdm.PilotPattern(mask, pilots)
        return phy.ofdm.ResourceGrid(2, 8, 30e3, 1, K, pilot_pattern=pattern)

    whole_symbol = np.zeros((1, K, 2, 8), bool)
    whole_symbol[:, :, 0] = True
    for grid, streams, message in [
        (link.streams, link.grid, "then Sionna's ResourceGrid and StreamManagement"),
        (link.grid, phy.mimo.StreamManagement(np.eye(2), 1), "one transmitter, not num_tx=2"),
        (link.grid, phy.mimo.StreamManagement(np.ones((2, 1)), 2), "num_streams_per_tx is 4"),
        (grid_with(whole_symbol & (np.arange(8) < 4), 1), link.streams, "of pilots alone"),
        (grid_with(whole_symbol, 2), link.streams, "4 times the data's energy"),
    ]:
        with pytest.raises(InputError, match=message):
            ide2net.SionnaPrecoder("zf", grid, streams)


def test_what_it_cannot_be_called_with_is_refused_by_name(phy):
    link = link_of(phy)
    x, h = link.x, link.h
    for arguments, message in [
        ((x, h), "squid needs the noise variance"),
        ((x, h, torch.ones(4, K)), "all users share one"),
        ((x, h, -1.0), "not negative"),
        ((x[:, 0], h, 0.1), r"x is .* \[batch, 1, 4, 3, 64\]"),
        ((x, h[..., :52], 0.1), "give the channel on all bins"),
        ((x, torch.cat([h, h], 2), 0.1), "2 antennas in h.*num_streams_per_tx=8"),
        ((x + 1, h, 0.1), "symbols on guard bins"),
        ((x, h.clone().requires_grad_(), 0.1), "passes no gradients"),
    ]:
        with pytest.raises(InputError, match=message):
            block_of(link, "squid")(*arguments)
