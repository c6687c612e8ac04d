import json
import warnings

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.io import loadmat
from tests.helpers import problem

import ide2net
from ide2net.formats.weights import export_parameters, read_weights


class Scaled(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.turn = torch.nn.Parameter(torch.randn(3, dtype=torch.complex64))

    def forward(self, s, H, noise_var):
        return ide2net.Projection()((H.mH @ (self.turn * s)[..., None])[..., 0])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ide2net", {"beta": "adaptive", "output": "last", "alphabet": [1, 2j, -1 - 1j]}),
        ("ide2net", {"tied": True}),
        ("ide2net_plus", {"frozen": ["kappa"], "kappa": 0.1, "alphabet": "2bit"}),
        ("nno_c2po", {}),
    ],
)
def test_a_saved_network_precodes_the_same(name, options, tmp_path):
    network, inputs = ide2net.precoder(name, T=12, **options), (*problem(20, 3, 16), 0.1)
    for parameter in network.parameters():
        parameter.data *= torch.linspace(0.7, 0.9, len(parameter))
    ide2net.save(network, tmp_path / "weights.json")
    loaded = ide2net.load(tmp_path)
    assert torch.equal(loaded.by_layer(), network.by_layer())
    np.testing.assert_array_equal(loaded(*inputs).x, network(*inputs).x)


def test_a_users_network_loads_only_into_an_instance(tmp_path):
    network = Scaled()
    ide2net.save(network, tmp_path / "own.json")
    with pytest.raises(ide2net.InputError, match="into="):
        ide2net.load(tmp_path / "own.json")
    with pytest.raises(ide2net.InputError, match="does not fit"):
        ide2net.load(tmp_path / "own.json", into=torch.nn.Linear(2, 2))
    assert torch.equal(
        ide2net.load(tmp_path / "own.json", into=Scaled()).function.turn, network.turn
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"format_version": None}, "no format_version"),
        ({"model": "os.system"}, "Unknown precoder"),
        ({"model": "squid"}, "damaged|does not fit"),
        ({"layers": 4}, "has shape"),
        ({"layers": 10**7}, "1 to 10000"),
        ({"options": {"_target_": "os.system"}}, "Unknown ide2net option"),
        ({"options": {"name": "zf"}}, "damaged"),
        ({"parameters": {"gamma": [1, 1, 1]}}, "does not fit"),
        ({"parameters": {"gamma": [1, 1, float("nan")], "alpha": [1, 1, 1]}}, "finite"),
        ({"parameters": {"gamma": [1, [1], 1], "alpha": [1, 1, 1]}}, "no array"),
        ({"system": []}, "wrong type"),
    ],
)
def test_damaged_weights_are_explained(change, message, tmp_path):
    path = tmp_path / "weights.json"
    ide2net.save(ide2net.precoder("ide2net", T=3), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ide2net.InputError, match=message):
        ide2net.load(path)


def test_nan_weights_never_replace_a_file(tmp_path):
    network, path = ide2net.precoder("ide2net", T=3), tmp_path / "weights.json"
    ide2net.save(network, path)
    before = path.read_bytes()
    network.gamma.data[1] = torch.nan
    with pytest.raises(ide2net.InputError, match="NaN"):
        ide2net.save(network, path)
    assert path.read_bytes() == before


def test_parameters_export_as_csv_and_mat(tmp_path):
    ide2net.save(ide2net.precoder("ide2net", T=2, gamma=[0.5, 2], alpha=0.75), tmp_path / "w.json")
    table, matlab = export_parameters(tmp_path, read_weights(tmp_path / "w.json"))
    assert pd.read_csv(table).to_dict("list") == {
        "layer": [1, 2],
        "gamma": [0.5, 2],
        "alpha": [0.75] * 2,
    }
    assert loadmat(matlab)["gamma"].tolist() == [[0.5], [2]]


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("ide2net", (5e-3, 1.2e-3, 4e-4)),
        ("ide2net_plus", (2e-4, 1.2e-4, 7e-5)),
        ("nno_c2po", (4e-3, 2e-3, 1e-3)),
    ],
)
def test_shipped_weights_reach_their_ber(name, limits):
    networks = {f"T={T}": ide2net.pretrained(name, T) for T in (5, 10, 20)}
    with warnings.catch_warnings(action="error"):
        rows = ide2net.simulate(networks, progress=False)
    assert (rows.ber_high < list(limits)).all()


def test_weights_outside_their_system_warn_and_name_the_difference():
    network = ide2net.pretrained("ide2net", T=5)
    with pytest.warns(ide2net.MismatchWarning, match="for N=128, K=16 but is used with N=9, K=3"):
        network(*problem(1, 3, 9), 0.1)
    with pytest.warns(
        ide2net.MismatchWarning, match="modulation=16qam but is used with modulation=qpsk"
    ):
        ide2net.simulate({"p": network}, modulation="qpsk", max_channels=16, progress=False)
    with pytest.raises(ide2net.InputError, match="take T=5,10,20"):
        ide2net.pretrained("ide2net", T=7)
