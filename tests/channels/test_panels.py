"""A panel's rows, columns and polarisations are all antennas."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from tests.helpers import problem

from ide2net import read_channels
from ide2net.simulation.draws import draw_channels
from ide2net.simulation.system import System

H = problem(6, 2, 24)[1]


@pytest.mark.parametrize(
    "axes",
    [
        "row,sample,column,user,polarisation",
        "antenna,sample,antenna,user,antenna",
    ],
)
def test_n_is_the_product_of_a_panels_axes(tmp_path, axes):
    np.save(tmp_path / "h.npy", H.reshape(6, 2, 3, 4, 2).transpose(2, 0, 3, 1, 4))
    assert_array_equal(read_channels(tmp_path / "h.npy", axes), H)


def test_rows_beside_an_antenna_axis_are_still_samples(tmp_path):
    np.save(tmp_path / "h.npy", H)
    assert_array_equal(read_channels(tmp_path / "h.npy", "row,user,antenna"), H)


def test_a_panel_with_paths_and_delays_equals_its_flat_form(tmp_path):
    gains = problem(6, 2, 3 * 8)[1].reshape(6, 2, 3, 8)
    delays = np.random.default_rng(0).uniform(0, 1e-6, (6, 2, 3))

    def drawn(gains, axes):
        np.savez(tmp_path / "h.npz", a=gains, tau=delays)
        file = {"name": "file", "path": tmp_path / "h.npz", "axes": axes, "test_fraction": 1}
        grid = {"name": "ofdm", "fft_size": 32, "subcarriers": 20}
        system = System(channel=file | {"variable": "a", "delay_variable": "tau"}, waveform=grid)
        return draw_channels(system, np.random.default_rng(0), 6, "test", 0).H

    panel = drawn(gains.reshape(6, 2, 3, 2, 4), "sample,user,path,row,column")
    assert_array_equal(panel, drawn(gains, "sample,user,path,antenna"))
