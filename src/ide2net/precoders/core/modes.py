"""Sets how precoders run for a while: their mode, their device, and whether kernels may run."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import torch
from torch import nn

from ide2net.errors import InputError, MismatchWarning
from ide2net.precoders.core.algorithm import Algorithm
from ide2net.precoders.core.running import is_refined

CPU = torch.device("cpu")


@contextmanager
def in_mode(networks: Iterable[nn.Module], *, training: bool) -> Iterator[None]:
    """Set the mode that dropout and batch normalisation follow, and restore the caller's after.

    The caller may have set it layer by layer, so each layer gets its own mode back.
    """
    networks = list(networks)
    before = {layer: layer.training for network in networks for layer in network.modules()}
    try:
        for network in networks:
            network.train(training)
        yield
    finally:
        for layer, was_training in before.items():
            layer.training = was_training


def device_of(name: object) -> torch.device:
    """Return torch's device of that name, or refuse one that cannot hold values here."""
    try:
        device = torch.device(str(name))
        torch.zeros(1, device=device).cpu()
    except Exception as error:  # each of torch's backends raises a kind of its own
        reason = str(error).splitlines()[0][:80]
        raise InputError(
            f"device={name} cannot be used ({reason}): take cpu, or one that torch finds here, "
            "such as cuda or mps."
        ) from error
    return device


def check_torch_form(precoder: Algorithm, device: torch.device, kernels: bool) -> None:
    """Name what cannot run as asked: on another device than the CPU, or without kernels."""
    if kernels and device.type == "cpu":
        return
    if type(precoder).definition is Algorithm.definition:
        raise InputError(
            f"{precoder.name} has a kernel but no torch form: write its definition, or run it on "
            "the CPU with kernels=true."
        )
    if precoder.has_cpu_solver:
        problem = f"{precoder.name} has a compiled solver, which runs on the CPU in any case."
        warnings.warn(problem, MismatchWarning, stacklevel=2)
    if is_refined(precoder):
        step = "local search" if precoder.refinement.objective else "power limit"
        problem = f"The {step} after {precoder.name} is a kernel, and runs on the CPU in any case."
        warnings.warn(problem, MismatchWarning, stacklevel=2)


@contextmanager
def on_device(
    precoders: Iterable[Algorithm], device: torch.device, kernels: bool
) -> Iterator[None]:
    """Let precoders run on a device or without kernels, and put them back as they were after."""
    with ExitStack() as undo:
        for precoder in precoders:
            if not kernels:
                for inner in precoder.modules():  # a user's network may hold one of ours
                    if isinstance(inner, Algorithm):
                        undo.callback(setattr, inner, "allows_kernel", inner.allows_kernel)
                        inner.allows_kernel = False
            stays_on_cpu = device == CPU == _home_of(precoder)
            if not stays_on_cpu and not precoder.has_cpu_solver:
                undo.callback(setattr, precoder, "runs_on", precoder.runs_on)
                undo.callback(precoder.to, _home_of(precoder))
                precoder.runs_on = device
                precoder.to(device)
        yield


def _home_of(network: nn.Module) -> torch.device:
    """Return the device of a network's tensors, or the CPU if it has none."""
    tensors = [*network.parameters(), *network.buffers()]
    return tensors[0].device if tensors else CPU
