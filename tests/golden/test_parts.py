"""Each precoder, stage of the link and estimator still gives its golden values."""

import pytest
from pipelines.tools.golden import parts, stored
from tests.helpers import ROOT

from ide2net.precoders.ide2 import Ide2
from ide2net.simulation import evaluation
from ide2net.training import objective

PARTS = parts.parts()
ADVICE = "If you have moved it on purpose, run make golden."
NEED_SIONNA = ("channel=uma", "channel=umi", "channel=rma", "code=ldpc")


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


def has_moved(name):
    return parts.has_moved(stored.read(stored.PARTS)[name], parts.measure(PARTS[name]))


def test_every_part_has_golden_values():
    assert list(stored.read(stored.PARTS)) == list(PARTS), "Run make golden."


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.sionna] if name.startswith(NEED_SIONNA) else [])
        for name in PARTS
    ],
)
def test_a_part_has_not_moved(name):
    assert not has_moved(name), ADVICE


def test_a_longer_step_of_ide2_is_seen(monkeypatch):
    by_layer = Ide2.by_layer_for_kernel

    def with_longer_step(self):
        scalars = by_layer(self).copy()
        scalars[0] *= 1.1
        return scalars

    monkeypatch.setattr(Ide2, "by_layer_for_kernel", with_longer_step)
    assert has_moved("model=ide2") and not has_moved("model=ide")


def test_a_hundredth_of_a_db_of_noise_is_seen(monkeypatch):
    monkeypatch.setattr(evaluation, "noise_variance", lambda snr_db: 10 ** ((0.01 - snr_db) / 10))
    assert has_moved("receiver=genie")


@pytest.mark.parametrize("estimator", ["es", "ste"])
def test_sigma_in_place_of_its_square_in_the_loss_is_seen(monkeypatch, estimator):
    signals = objective._Signals

    def with_sigma(noise_var, **others):
        return signals(noise_var=noise_var**0.5, **others)

    monkeypatch.setattr(objective, "_Signals", with_sigma)
    assert has_moved(f"estimator={estimator} ide2net")


def test_one_seed_may_tip_but_not_two_and_a_lost_value_counts():
    golden = [{"ber": 0.1}] * 3
    assert not parts.has_moved(golden, [{"ber": 0.2}, {"ber": 0.1}, {"ber": 0.1, "new": 1.0}])
    assert parts.has_moved(golden, [{"ber": 0.2}, {"ber": 0.1}, {"ber": 0.1001}])
    assert parts.has_moved(golden, [{}] * 3)
