"""A user's own code runs as it was written, and within the limits of the transmitter."""

import numpy as np
import pytest
import torch
from tests.helpers import problem, same_vectors

import ide2net
from ide2net.choices.registry import Registry
from ide2net.link.receivers.base import RECEIVERS, Receiver
from ide2net.precoders.c2po import C2po, NnoC2po
from ide2net.precoders.core.base import BY_FORM, PRECODERS
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.ide2 import Ide2Net
from ide2net.precoders.ide2_plus import Ide2NetPlus
from ide2net.precoders.linear import Zf

SMALL = {"N": 16, "K": 4, "max_channels": 64, "progress": False}


@pytest.fixture(autouse=True)
def names_are_forgotten(monkeypatch):
    for registry in (*BY_FORM.values(), RECEIVERS):
        registry.names()
        monkeypatch.setattr(registry, "_kinds", dict(registry._kinds))


def ber(precoder, snr_db=14, **options):
    return ide2net.simulate({"p": precoder}, snr_db, **SMALL, **options).ber.tolist()


def by_definition(precoder):
    """The precoder's torch form as a plain function, which no kernel can stand in for."""

    def function(s, H, noise_var):
        return precoder.definition(s[:, None], H, torch.full((len(s), 1, 1), noise_var))[:, 0]

    return ide2net.Custom(function, arrays="torch", batched=True)


class Conjugating(ide2net.Projection):
    def forward(self, r):
        return super().forward(r.conj())


def with_overridden_helper():
    class Collapsing(C2po):
        def _confine(self, x, rho):
            return 1j * x

    return Collapsing(iterations=3)


def with_replaced_helper():
    precoder = NnoC2po(T=3)
    precoder._confine = lambda x, rho: 1j * x
    return precoder


def with_replaced_projection():
    precoder = Ide2Net(T=3)
    precoder.project = Conjugating()
    return precoder


def with_hook_on_projection():
    precoder = Zf()
    precoder.project.register_forward_hook(lambda module, r, x: 1j * x)
    return precoder


@pytest.mark.parametrize(
    "changed",
    [
        with_overridden_helper,
        with_replaced_helper,
        with_replaced_projection,
        with_hook_on_projection,
    ],
)
def test_changed_code_runs_in_place_of_the_parents_kernel(changed):
    precoder = changed()
    assert ber(precoder) == pytest.approx(ber(by_definition(precoder)), rel=1e-3)
    s, H = problem(32, 4, 16)
    assert same_vectors(precoder(s, H, 0.04).x, by_definition(precoder)(s, H, 0.04).x) == 1


def test_a_helper_that_reads_the_noise_runs_at_each_snr():
    class Noisy(Ide2NetPlus):
        uses_noise = False

    class Cautious(Noisy):
        def _next_gain(self, t, q, s, z, noise_var, nu, c):
            return q / (1 + 10 * noise_var)

    wanted = ber(by_definition(Cautious(T=2)), [-5, 20])
    assert ber(Cautious(T=2), [-5, 20]) == pytest.approx(wanted, rel=1e-3)


def test_a_subclass_gets_the_kernel_if_it_asks():
    class Asking(C2po):
        has_kernel = True

        def _confine(self, x, rho):
            raise AssertionError("the torch form ran")

    assert ber(Asking()) == pytest.approx(ber("c2po"), rel=1e-3)


def test_a_projection_of_another_width_keeps_the_kernel():
    network = Ide2Net(T=2)
    network.project = ide2net.Projection("1bit", width=0.5)
    assert network.runs_kernel


def test_a_replaced_projection_is_held_to_the_alphabet():
    precoder = Zf()
    precoder.project.forward = lambda r: 0.1 * r
    with pytest.raises(ide2net.InputError, match="off the 1bit alphabet"):
        ber(precoder)


def test_a_namesake_leaves_the_built_in_class_alone():
    before = ber("zf")
    with pytest.warns(UserWarning, match="'zf'. That name now means ide2net.precoders.linear.Zf"):

        class Namesake(ide2net.Precoder):
            name = "zf"

            def definition(self, s, H, noise_var):
                return self.project(s @ H.conj())

    assert ber("zf") == before
    assert ber(Namesake()) == pytest.approx(ber("mrt"), rel=1e-3)
    with pytest.warns(UserWarning, match="both the receiver 'genie'"):
        type("Mine", (Receiver,), {"name": "genie", "__module__": __name__})


def test_among_own_classes_the_latest_takes_the_name(recwarn):
    def define(class_name):
        return type(class_name, (Zf,), {"name": "mine", "__module__": __name__})

    define("First")
    assert define("First") is PRECODERS.find("mine") and not recwarn
    with pytest.warns(UserWarning, match="now means .*Second"):
        assert define("Second") is PRECODERS.find("mine")


def test_two_classes_in_the_package_cannot_share_a_name():
    registry = Registry("precoder", "ide2net.precoders")
    registry.add(Zf)
    with pytest.raises(ide2net.InputError, match="another name"):
        registry.add(type("Added", (), {"name": "zf", "__module__": "ide2net.precoders.added"}))


def matched_with_kernel(module, x_gain=1.0, z_gain=1.0, quantised=True):
    """Matched filtering by a `fast` of its own, as a class in the given module."""

    def fast(self, s, state, noise_var):
        x = self.project(torch.from_numpy(s @ state.H.conj())).numpy()
        x, z, _ = Solution.from_x(x_gain * x, state.H)
        return Solution(x, z_gain * z)

    body = {"name": "added", "fast": fast, "quantised": quantised, "__module__": module}
    return type("Added", (ide2net.Precoder,), body)()


@pytest.mark.parametrize("quantised", [True, False])
@pytest.mark.parametrize("module", ["ide2net.precoders.added", "users_own"])
def test_an_own_kernel_is_held_to_the_power_limit(module, quantised):
    precoder = matched_with_kernel(module, x_gain=4 / 3, quantised=quantised)
    with pytest.raises(ide2net.InputError, match=r"1\.778, over the limit"):
        ber(precoder, vectors_per_channel=8)
    with pytest.warns(ide2net.MismatchWarning, match=r"1\.778, over the limit"):
        precoder(*problem(512, 4, 16), 0.04)


def test_users_receive_the_x_of_an_own_kernel_whatever_it_says_of_Hx():
    boasting = matched_with_kernel("users_own", z_gain=4 / 3)
    assert ber(boasting, 0) == pytest.approx(ber("mrt", 0), rel=1e-3)


def test_an_unquantised_function_is_built_without_its_refinement():
    def matched(s, H, noise_var):
        return H.conj().T @ s / np.linalg.norm(H)

    with pytest.warns(ide2net.MismatchWarning, match="matched is unquantised"):
        asked = ide2net.Custom(matched, quantised=False, refine="mse")
    assert asked.label() == "matched" and asked.options["refine"] is None
    assert ber(asked) == ber(ide2net.Custom(matched, quantised=False))

    turned = ide2net.Custom(matched, refine="mse")
    turned.quantised = False
    with pytest.warns(ide2net.MismatchWarning, match="matched is unquantised"):
        assert ber(turned) == ber(asked)
