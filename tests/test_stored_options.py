"""A network comes back from its file as the code and with the options that it was saved with."""

import math
import warnings

import numpy as np
import pytest
import torch
from tests.helpers import problem

import ide2net
from ide2net.precoders.core.base import PRECODERS
from ide2net.precoders.ide2 import Ide2Net

INPUTS = (*problem(16, 3, 16), 0.1)


@pytest.fixture
def path(tmp_path):
    with warnings.catch_warnings(action="error"):  # so that each one must be expected
        yield tmp_path / "weights.json"


def assert_same_x(one, other):
    np.testing.assert_array_equal(one(*INPUTS).x, other(*INPUTS).x)


@pytest.mark.parametrize(
    "options",
    [
        {"sweeps": 4},
        {"refine": "mse"},
        {"refine": "ber", "sweeps": 1},
        {"alphabet": "1bit"},
        {"alphabet": "1-bit", "modulation": "16-QAM", "receiver": {"name": "genie"}},
        {"modulation": "16qam"},
        {"beta": "fixed"},
        {"T": 2, "tries": 1, "frozen": [], "beta0": None, "waveform": "narrowband"},
    ],
    ids=str,
)
def test_loading_into_a_precoder_gives_what_loading_by_name_does(options, path):
    ide2net.save(Ide2Net(T=2, gamma=0.7, alpha=0.5), path)
    filled = ide2net.load(path, into=Ide2Net(T=2), **options)
    by_name = ide2net.load(path, **options)
    assert filled.label() == by_name.label()
    assert_same_x(filled, by_name)


@pytest.mark.parametrize(
    "options", [{"beta": "zf"}, {"alphabet": "2bit"}, {"T": 3}, {"typo": None}]
)
def test_an_option_that_the_precoder_lacks_is_refused(options, path):
    ide2net.save(Ide2Net(T=2), path)
    with pytest.raises(ide2net.InputError, match=f"build it with {min(options)}="):
        ide2net.load(path, into=Ide2Net(T=2), **options)


class Turning(torch.nn.Module):
    def __init__(self, conjugate=False, limit=math.inf):
        super().__init__()
        self.conjugate, self.limit = conjugate, limit
        self.turn = torch.nn.Parameter(torch.tensor(0.1))


def test_a_module_with_other_options_is_warned_of(path):
    ide2net.save(ide2net.Custom(Turning(conjugate=True), quantised=False), path)
    assert not ide2net.load(path, into=Turning(conjugate=True)).quantised
    with pytest.warns(ide2net.MismatchWarning, match="conjugate=True but is used with conjugate=F"):
        ide2net.load(path, into=Turning())
    with pytest.warns(ide2net.MismatchWarning, match="limit=inf but is used with limit=2"):
        ide2net.load(path, into=Turning(True, 2))


@pytest.mark.parametrize(("saved", "used"), [({"beta": "zf"}, {}), ({}, {"beta": "zf"})])
def test_a_precoder_with_other_options_is_warned_of(saved, used, path):
    ide2net.save(Ide2Net(T=2, **saved), path)
    with pytest.warns(ide2net.MismatchWarning, match="trained with beta="):
        ide2net.load(path, into=Ide2Net(T=2, **used))


class Turned(Ide2Net):
    """It inherits its name, and has a parameter beside its scalars."""

    def __init__(self, turn=0.0, **options):
        super().__init__(**options)
        self.turn = torch.nn.Parameter(torch.tensor(turn))

    def definition(self, s, H, noise_var):
        return super().definition(s * torch.exp(1j * self.turn), H, noise_var)


class Undamped(Ide2Net):
    def by_layer(self):
        return super().by_layer() * torch.tensor([[1.0], [0.0]])


def with_replaced_projection(**options):
    network = Ide2Net(**options)
    network.project.register_forward_hook(lambda module, r, x: -1j * x)
    return network


@pytest.mark.parametrize("build", [Undamped, with_replaced_projection])
def test_changed_code_does_not_come_back_as_its_parent(build, path):
    network = build(T=2, gamma=0.6)
    ide2net.save(network, path)
    with pytest.raises(ide2net.InputError, match="holds your own network"):
        ide2net.load(path)
    with pytest.raises(ide2net.InputError, match="a network of your own"):
        ide2net.load(path, into=Ide2Net(T=2))
    assert_same_x(ide2net.load(path, into=build(T=2)), network)


@pytest.mark.filterwarnings("ignore")
def test_parameters_beside_the_scalars_are_saved(tmp_path):
    network = Turned(0.5, T=2)
    ide2net.save(network, tmp_path / "weights.json")
    assert_same_x(ide2net.load(tmp_path, into=Turned(T=2)), network)


def test_a_subclass_may_start_from_its_parents_weights(path):
    ide2net.save(Ide2Net(T=2, gamma=0.5), path)
    assert ide2net.load(path, into=Undamped(T=2)).gamma.tolist() == [0.5, 0.5]


def test_a_named_subclass_comes_back_with_its_options(path, monkeypatch):
    PRECODERS.names()
    monkeypatch.setattr(PRECODERS, "_kinds", dict(PRECODERS._kinds))

    class Named(Ide2Net):
        name = "named"

        def __init__(self, conjugate=False, **options):
            super().__init__(**options)
            self.conjugate = conjugate

    ide2net.save(Named(conjugate=True, T=2), path)
    assert ide2net.load(path).conjugate
    with pytest.warns(ide2net.MismatchWarning, match="trained with conjugate=True"):
        ide2net.load(path, conjugate=False)
