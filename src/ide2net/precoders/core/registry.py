"""Precoders by name."""

import inspect
from typing import Any

from ide2net.choices.options import Spec
from ide2net.errors import InputError, one_of
from ide2net.link.waveforms import waveform_of
from ide2net.precoders.core.base import BY_FORM, OFDM_PRECODERS, PRECODERS, Precoder


def kind_of(name: object, waveform: Spec | None) -> type[Precoder]:
    """Return the class of the precoder of that name, in its form for the waveform."""
    registry = BY_FORM[waveform_of(waveform or "narrowband").precoder_form]
    if registry is not PRECODERS and name not in registry.names() and name in PRECODERS.names():
        offer = ", ".join(registry.names())
        raise InputError(f"{name} has no form for OFDM: there, use one of {offer}.")
    is_for_ofdm_only = name not in PRECODERS.names() and name in OFDM_PRECODERS.names()
    if registry is PRECODERS and is_for_ofdm_only:
        raise InputError(f"{name} has no narrowband form: use waveform=nr or waveform=ofdm.")
    return registry.find(name)


def all_names() -> list[str]:
    """Return the names of the precoders that have a form for any waveform, in order."""
    return sorted({name for registry in BY_FORM.values() for name in registry.names()})


def option_names(kind: type[Precoder]) -> list[str]:
    """Return the keyword arguments that its constructor and those of its bases take."""
    return list(option_defaults(kind))


def option_defaults(kind: type) -> dict[str, Any]:
    """Return the default of each such argument, or `inspect.Parameter.empty` if it has none."""
    defaults: dict[str, Any] = {}
    for base in kind.__mro__:
        if "__init__" in vars(base):
            _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            for parameter in parameters:
                if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                    defaults.setdefault(parameter.name, parameter.default)
    return defaults


def precoder(name: str, **options: Any) -> Precoder:
    """Build a precoder by name. A network starts untrained; `pretrained` has shipped weights.

    Args:
        name: the method. The linear ones are "mrt", "zf" and "wf", and with ideal DACs "mrt_inf",
            "zf_inf" and "wf_inf". The nonlinear ones are "squid", "c1po", "c2po", "c3po", "admm",
            "ide", "ide2", "msm", "gemm", "sdr1", "sdrr" and "exact". The networks are "ide2net",
            "ide2net_plus" and "nno_c2po". "qcm", "zf_sigma_delta", "zf_shaped" and the network
            "ide2net_shaped" are for OFDM only.
        options: the method's own options, which `help(ide2net.precoder(name))` describes, and those
            that every `Precoder` takes, which are `alphabet`, `refine`, `sweeps`, `modulation`,
            `receiver`, `waveform` and `frontend`. Either of `T` and `iterations` sets the number
            of layers or iterations.

    Returns:
        A `Precoder`, in its form for the waveform. Call it on s, H and `noise_var` for x and β.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> H = (rng.normal(size=(4, 64)) + 1j * rng.normal(size=(4, 64))) / 2**0.5
        >>> s = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2**0.5  # QPSK for K = 4 users
        >>> squid = ide2net.precoder("squid", iterations=30)
        >>> x, beta = squid(s, H, noise_var=0.04)
        >>> np.sign((beta * H @ x).real)  # the users receive the signs of s
        array([ 1.,  1., -1., -1.])
    """
    kind = kind_of(name, options.get("waveform"))
    known = option_names(kind)
    if "T" in options and "iterations" in options:
        raise InputError("T and iterations mean the same: give one of them.")
    for given, its_name in (("T", "iterations"), ("iterations", "T")):
        if given in options and its_name in known:
            options[its_name] = options.pop(given)
    for key in options:
        one_of(f"{name} option", key, known)
    return kind(**options)
