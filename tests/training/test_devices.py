"""Training and evaluation on a second device, and without kernels, against the CPU's kernels."""

import pytest
import torch
from examples.mlp_net import MlpNet
from pytorch_lightning.callbacks import LambdaCallback
from tests.training.helpers import SecondStrategy, second_device
from torch.nn.utils import parameters_to_vector

import ide2net
from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS
from ide2net.precoders.core.registry import option_names
from ide2net.precoders.ide2 import Ide2Layers

pytestmark = pytest.mark.slow

SMALL = {"N": 8, "K": 2, "progress": False}
BRIEF = {"epochs": 1, "steps_per_epoch": 3, "batch_size": 8, "validation_size": 8}
OFDM = {"waveform": {"name": "ofdm", "fft_size": 16, "subcarriers": 12}, "receiver": "genie"}
CARRIER = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
FILTERED = {"waveform": CARRIER, "frontend": "butterworth", "N": 2, "K": 1, "max_channels": 1}
LINKS = {
    "c3po": {"alphabet": "8psk"},
    "msm": {"modulation": "qpsk"},
    "ide2net_shaped": FILTERED,
}
# The lazy device would run out of memory on the graph of zf_shaped's loop over the samples.
FOR_OFDM = [name for name in OFDM_PRECODERS.names() if name != "zf_shaped"]


@pytest.fixture(autouse=True)
def mended_views(monkeypatch):
    """On the lazy device, torch's own `split` and `unbind` return values that lie on the CPU."""
    split = torch.Tensor.split

    def split_by_narrow(tensor, size, dim=0):
        if tensor.is_cpu:
            return split(tensor, size, dim)
        length = tensor.shape[dim]
        return tuple(tensor.narrow(dim, i, min(size, length - i)) for i in range(0, length, size))

    def unbind_by_select(tensor, dim=0):
        return tuple(tensor.select(dim, i) for i in range(tensor.shape[dim]))

    monkeypatch.setattr(torch.Tensor, "split", split_by_narrow)
    monkeypatch.setattr(torch.Tensor, "unbind", unbind_by_select)


def mlp_net():
    torch.manual_seed(0)
    return MlpNet(T=2, hidden=4)


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (mlp_net, {"estimator": "soft"}),
        (mlp_net, {"estimator": "ste", "objective": "ber", "epsilon": 0.1}),
        (mlp_net, {"estimator": "es", "pairs": 1}),
        (lambda: ide2net.precoder("ide2net", T=2), {"estimator": "es", "pairs": 2}),
        (lambda: ide2net.precoder("ide2net", T=2), {"estimator": "ste"}),
        (lambda: ide2net.precoder("ide2net_plus", T=2), {"estimator": "soft"}),
    ],
    ids=["own soft", "own ste", "own es", "ide2net es", "ide2net ste", "ide2net_plus soft"],
)
def test_a_network_trains_on_the_second_device_as_on_the_cpu(make, settings):
    steps = []
    spy = LambdaCallback(
        on_train_batch_end=lambda _, module, loss, batch, __: steps.append(
            (batch.H.device.type, parameters_to_vector(module.parameters()).detach().cpu())
        )
    )
    options = SMALL | BRIEF | settings | {"callbacks": spy, "optimizer": "sgd"}
    usual = ide2net.train(make(), **options)
    trainer = {"strategy": SecondStrategy(), "accelerator": "auto"}
    other = ide2net.train(make(), trainer=trainer, **options)

    devices, weights = zip(*steps, strict=True)
    assert devices == ("cpu",) * 3 + ("lazy",) * 3
    assert not weights[0].equal(weights[2])
    torch.testing.assert_close(weights[3:], weights[:3], rtol=1e-3, atol=1e-5)
    torch.testing.assert_close(other.state_dict(), usual.state_dict(), rtol=1e-3, atol=1e-5)
    assert other.recipe == usual.recipe | {"trainer": {"device": "lazy"}}


def entry(name, registry):
    options = option_names(registry.find(name))
    depth = {"T": 2} if {"T", "iterations"} & set(options) else {}
    return {"name": name, **depth, **({"weights": "untrained"} if "T" in options else {})}


@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
@pytest.mark.parametrize(
    ("precoder", "link"),
    [pytest.param(entry(name, PRECODERS), {}, id=name) for name in PRECODERS.names()]
    + [pytest.param(entry(n, OFDM_PRECODERS), OFDM, id=f"{n} ofdm") for n in FOR_OFDM]
    + [
        pytest.param({"name": "ide2net", "T": 5, "tries": 2}, {}, id="tries"),
        pytest.param({"name": "ide2net", "T": 5}, {"alphabet": "2bit"}, id="2bit"),
        pytest.param(mlp_net(), {}, id="own"),
    ],
)
def test_a_precoder_evaluates_on_the_second_device_as_on_the_cpu(precoder, link):
    name = precoder["name"] if isinstance(precoder, dict) else None
    settings = SMALL | {"max_channels": 4} | link | LINKS.get(name, {})
    usual = ide2net.simulate({"p": precoder}, kernels=False, **settings)
    other = ide2net.simulate({"p": precoder}, device=second_device(), **settings)
    assert other.mse[0] == pytest.approx(usual.mse[0], rel=1e-3)


def test_an_evaluation_moves_the_network_there_and_back():
    network = mlp_net()
    seen = set()
    network.register_forward_pre_hook(lambda _, inputs: seen.add(inputs[1].device.type))
    ide2net.simulate({"p": network}, device=second_device(), max_channels=4, **SMALL)
    assert seen == {"lazy"} and network.step.is_cpu


def in_numpy(s, H, noise_var):
    return ide2net.precoder("mrt")(s.copy(), H.copy(), noise_var).x


@pytest.mark.parametrize(
    ("precoder", "message"),
    [
        ("sdr1", "sdr1 has a compiled solver"),
        ({"name": "zf", "refine": "mse"}, "local search after zf"),
        (in_numpy, "in_numpy takes NumPy arrays"),
    ],
)
def test_what_cannot_leave_the_cpu_says_so(precoder, message):
    with pytest.warns(ide2net.MismatchWarning, match=message):
        ide2net.simulate({"p": precoder}, device=second_device(), max_channels=2, **SMALL)


@pytest.mark.parametrize("device", ["abacus", "meta", "cuda:99"])
def test_a_device_that_is_not_there_is_refused(device):
    with pytest.raises(ide2net.InputError, match=f"device={device} cannot be used"):
        ide2net.simulate({"p": "zf"}, device=device)


def test_a_precoder_without_a_torch_form_is_refused():
    class OnlyFast(ide2net.Precoder):
        def fast(self, s, state, noise_var):
            raise AssertionError

    precoder = OnlyFast()
    precoder.name = "only_fast"
    with pytest.raises(ide2net.InputError, match="only_fast has a kernel but no torch form"):
        ide2net.simulate({"p": precoder}, kernels=False, **SMALL)


@pytest.mark.parametrize("estimator", ["es", "ste"])
def test_without_kernels_an_edit_of_the_equations_reaches_every_result(estimator, monkeypatch):
    def results(kernels):
        logged = {}
        spy = LambdaCallback(
            on_train_end=lambda trainer, _: logged.update(trainer.callback_metrics)
        )
        settings = SMALL | BRIEF | {"estimator": estimator, "callbacks": spy}
        ide2net.train({"name": "ide2net", "T": 2}, kernels=kernels, **settings)
        precoders = {"p": {"name": "ide2net", "T": 5}}
        rows = ide2net.simulate(
            precoders, reference="ide2", max_channels=4, kernels=kernels, **SMALL
        )
        return torch.tensor([logged["loss"], logged["val_mse"], *rows.mse])

    usual = results(kernels=True)
    torch.testing.assert_close(results(kernels=False), usual, rtol=1e-3, atol=0)
    definition = Ide2Layers.definition
    monkeypatch.setattr(Ide2Layers, "definition", lambda p, s, H, v: definition(p, 2 * s, H, v))
    assert results(kernels=True).equal(usual)
    assert not results(kernels=False).isclose(usual, rtol=1e-3).any()


def test_a_network_that_lives_on_another_device_is_counted_and_left_there():
    options = SMALL | {"metrics": ["operations", "time"], "max_channels": 16}
    network = MlpNet(T=2, hidden=4)
    on_cpu = ide2net.simulate({"p": network}, **options)
    network.to(second_device())
    elsewhere = ide2net.simulate({"p": network}, device=second_device(), **options)
    assert elsewhere.multiplications[0] == on_cpu.multiplications[0] > 0
    assert network.step.device.type == second_device()
