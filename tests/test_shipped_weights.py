"""With finer DACs, the shipped weights beat the precoders that need no training."""

import warnings

import pytest
from tests.helpers import problem

import ide2net

FINER_DACS = ["2bit", "3bit", "4bit"]
RIVALS = ["ide2", "wf"]


def ratios_to_rivals(network, snr_db, **system):
    """The paired intervals of the network's BER over that of each rival."""
    rows = ide2net.simulate(
        {"network": network}, snr_db, reference=RIVALS, stop_early=False, progress=False, **system
    )
    rows = rows[rows.precoder == "network"]
    lows, highs = (rows.filter(regex=f"^ratio.*{end}").to_numpy() for end in ("low", "high"))
    assert lows.shape == highs.shape == (len(snr_db), len(RIVALS))
    return lows, highs


@pytest.mark.parametrize("alphabet", FINER_DACS)
def test_ide2net_plus_beats_both_rivals_on_rayleigh_channels(alphabet):
    with warnings.catch_warnings(action="error"):
        _, highs = ratios_to_rivals(
            "ide2net_plus", [8, 11, 14], alphabet=alphabet, max_channels=256
        )
    assert (highs < 1).all()


@pytest.mark.slow
@pytest.mark.sionna
@pytest.mark.parametrize("alphabet", FINER_DACS)
def test_ide2net_plus_is_no_worse_than_either_rival_on_the_panel(alphabet):
    panel = {"name": "uma", "test_size": 16}
    lows, _ = ratios_to_rivals(
        "ide2net_plus", [8, 11, 14], alphabet=alphabet, channel=panel, vectors_per_channel=32
    )
    assert (lows <= 1).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
@pytest.mark.parametrize("link", [{"modulation": "8psk"}, {"receiver": "decision"}], ids=str)
def test_psk_and_block_receivers_get_the_weights_for_their_dacs(link):
    _, highs = ratios_to_rivals("ide2net_plus", [8], alphabet="2bit", max_channels=64, **link)
    assert (highs < 0.7).all()


@pytest.mark.slow
@pytest.mark.parametrize("T", [5, 10, 20])
@pytest.mark.parametrize("alphabet", FINER_DACS)
@pytest.mark.parametrize("name", ["ide2net", "ide2net_plus"])
def test_each_file_beats_ide2_of_its_depth(name, alphabet, T):
    precoders = {"network": {"name": name, "T": T}, "ide2": {"name": "ide2", "T": T}}
    with warnings.catch_warnings(action="error"):
        rows = ide2net.simulate(
            precoders, 11, alphabet=alphabet, reference="ide2", max_channels=512, progress=False
        )
    assert rows.ratio_high[0] < 1


def test_more_users_than_in_training_are_warned_of():
    network = ide2net.pretrained("ide2net_plus", alphabet="4bit")
    with warnings.catch_warnings(action="error"):
        network(*problem(1, 12, 64), 0.04)
    with pytest.warns(ide2net.MismatchWarning, match=r"K/N=0\.125 .* used with K/N=0\.219"):
        network(*problem(1, 14, 64), 0.04)
