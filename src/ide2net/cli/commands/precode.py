"""The precode command reads H and s from a file, and writes x and β, or a stream, to another."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ide2net.channels.files.axes import with_panel_as_antennas
from ide2net.cli.models import Builder
from ide2net.cli.out_file import out_file
from ide2net.cli.settings import AxisNames, PrecodeSettings
from ide2net.errors import InputError
from ide2net.formats.arrays import read_variable, write_arrays
from ide2net.formats.samples import SIGMF_SUFFIX, Samples, write_samples
from ide2net.link.frontends.base import FrontEnd, frontend_of
from ide2net.link.frontends.filtered import Filtered
from ide2net.link.waveforms import Ofdm, Waveform, waveform_of
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.modes import CPU, check_torch_form, on_device
from ide2net.simulation.chain import radiate
from ide2net.simulation.draws import generator
from ide2net.simulation.streams import prefix_of, stream
from ide2net.simulation.system import noise_variance

log = logging.getLogger("ide2net")


def prepare(settings: PrecodeSettings, out: Path) -> None:
    """Precode the input file, and write the result to `out`, which is a file or a folder."""
    if settings.input is None:
        raise InputError("Name the file that holds H and s: input=data.mat.")
    source = Path(settings.input).expanduser()
    if out.suffix == SIGMF_SUFFIX and not settings.stream:
        raise InputError(f"out={out} is a SigMF file, which holds a stream: add stream=true.")
    suffixes = (".npz", ".mat", SIGMF_SUFFIX)
    target = out_file(out, "precoded.npz", suffixes, settings.overwrite, inputs=[source])
    H = read_variable(source, settings.variables.H)
    s = read_variable(source, settings.variables.s)
    waveform = waveform_of(settings.waveform)
    frontend = frontend_of(settings.frontend)
    frontend.check_waveform(waveform)

    # With OFDM, all subcarriers are precoded together.
    symbol_axes = [*waveform.axis_names, "user"]
    layout = layout_of(H, s, settings.axes, symbol_axes, is_matlab=source.suffix == ".mat")
    if len(layout.s_axes) == 1 and s.ndim == 2 and 1 in s.shape:
        s = s.ravel()  # MATLAB stores a vector as a matrix
    log.info(f"H {list(H.shape)} is read as {' × '.join(layout.H_axes)}.")
    log.info(f"s {list(s.shape)} is read as {' × '.join(layout.s_axes)}.")
    s = layout.arrange_s(s)
    H = layout.arrange_H(H)
    K, N = H.shape[-2:]
    if K > N:
        log.warning(f"H has K={K} users but N={N} antennas: check its axes.")

    label, precoder, _ = Builder(settings).single()
    precoder.eval()
    check_torch_form(precoder, CPU, settings.kernels)
    # Stored weights, or a class of the user's, may have been built with another front end.
    precoder.frontend = frontend
    with on_device([precoder], CPU, settings.kernels):
        if settings.stream:
            _write_stream(target, label, precoder, s, H, settings)
            return
        noise_var = noise_variance(settings.snr_db)
        x, beta = precoder(s, H, noise_var, symbol_energy=settings.symbol_energy)
    if isinstance(frontend, Filtered):
        log.info("x lacks the prefixes and seams that evaluate measures: stream=true has them.")

    arrays = {"x": layout.as_in_file(x)}
    if not frontend.is_ideal:
        radiated = _radiated(frontend, waveform, x, settings.seed)
        arrays["radiated"] = layout.as_in_file(radiated)
    arrays["beta"] = beta
    write_arrays(target, arrays)
    log.info(f"{label} precoded {beta.size} {waveform.symbols_name} into {target}")


def _write_stream(
    target: Path,
    label: str,
    precoder: Precoder,
    s: np.ndarray,
    H: np.ndarray,
    settings: PrecodeSettings,
) -> None:
    """Write the DACs' samples for all of the file's OFDM symbols in a row."""
    prefix = prefix_of(precoder)
    grid = precoder.waveform
    assert isinstance(grid, Ofdm)
    channels = math.prod(H.shape[:-3])
    if channels != 1:
        raise InputError(
            f"stream=true sends all symbols over one channel, but H holds {channels}: "
            "write one stream for each, or drop stream."
        )
    symbols = s.reshape(-1, *s.shape[-2:])
    noise_var = noise_variance(settings.snr_db)
    energy = settings.symbol_energy
    values = stream(precoder, symbols, H.reshape(H.shape[-3:]), noise_var, symbol_energy=energy)

    alphabet = precoder.alphabet
    has_levels = precoder.quantised and alphabet.levels
    samples = Samples(
        values=np.asarray(values),
        step=grid.amplitude * alphabet.step(H.shape[-1]) if has_levels else None,
        sample_rate_hz=grid.sample_rate,
        prefix=prefix,
        fft_size=grid.fft_size,
        description=f"{label} on {grid.label()}, for frontend={precoder.frontend.label()}",
    )
    write_samples(target, samples)
    rate = f"{grid.sample_rate / 1e6:g} MHz"
    log.info(f"{label} precoded {len(symbols)} OFDM symbols into {target}, as samples at {rate}.")


def _radiated(frontend: FrontEnd, waveform: Waveform, x: np.ndarray, seed: int) -> np.ndarray:
    """Pass the file's symbols through the chain's front end, one after another."""
    # Each has its own channel, for which an amplifier's gain is set, as β supposes.
    channels_and_symbols = (-1, 1) if frontend.is_known else (1, -1)
    in_a_row = x.reshape(*channels_and_symbols, 1, *waveform.samples, x.shape[-1])
    radiated = radiate(frontend, waveform, in_a_row, lambda: generator(seed, "test", "frontend", 0))
    return radiated.reshape(x.shape)


class Layout(NamedTuple):
    """The order of the axes of a file's H and s.

    Args:
        H_axes, s_axes: the names of each array's axes, in the file's order.
        symbol_axes: the axes of s that are precoded together. The last is "user".
    """

    H_axes: list[str]
    s_axes: list[str]
    symbol_axes: list[str]

    @property
    def batch_axes(self) -> list[str]:
        """The axes that count separate precoding problems, with those of s first."""
        all_axes = dict.fromkeys([*self.s_axes, *self.H_axes])
        return [axis for axis in all_axes if axis not in (*self.symbol_axes, "antenna")]

    def arrange_s(self, s: np.ndarray) -> np.ndarray:
        """Return the file's s as a precoder takes it: [..., K], or [..., S, K] with OFDM."""
        return _arrange("s", s, self.s_axes, self.batch_axes, self.symbol_axes)

    def arrange_H(self, H: np.ndarray) -> np.ndarray:
        """Return the file's H as a precoder takes it: [..., K, N], or [..., S, K, N] with OFDM."""
        H, axes = _with_one_antenna_axis(H, self.H_axes)
        return _arrange("H", H, axes, self.batch_axes, [*self.symbol_axes, "antenna"])

    def as_in_file(self, x: np.ndarray) -> np.ndarray:
        """Give x the layout of s, with antennas in the place of users and time for subcarriers."""
        count = len(self.symbol_axes)
        places = np.array([self.s_axes.index(axis) for axis in self.symbol_axes])
        if len(self.s_axes) < x.ndim:  # H has the samples, and they stay on their side
            ranks = places.argsort().argsort()
            samples_last = self.H_axes[-1] in self.batch_axes or self.s_axes[-1] in self.batch_axes
            places = ranks if samples_last else ranks - count
        return np.moveaxis(x, range(-count, 0), places.tolist())


def layout_of(
    H: np.ndarray, s: np.ndarray, given: AxisNames, symbol_axes: list[str], is_matlab: bool
) -> Layout:
    """Return the layout that the user named, or else the usual one with the samples first.

    Args:
        H, s: the arrays as the file has them.
        given: the user's names for their axes, which must be given for both or for neither.
        symbol_axes: the axes of s that are precoded together.
        is_matlab: whether the file is MATLAB's. Its axes must be named, unless s is one vector.
    """
    if given.H is not None and given.s is not None:
        return Layout(with_panel_as_antennas(_as_names(given.H)), _as_names(given.s), symbol_axes)
    is_one_vector = H.ndim == 2 and s.size == len(H) and symbol_axes == ["user"]
    if given.H is not None or given.s is not None or (is_matlab and not is_one_vector):
        rest = ",".join([*symbol_axes[:-1], "sample"])
        raise InputError(
            f"H is {list(H.shape)} and s is {list(s.shape)}. Name the axes of both in the file's "
            f"order, such as 'axes.H=[user,antenna,{rest}]' 'axes.s=[user,{rest}]'."
        )
    H_samples = _sample_axes(H.ndim - len(symbol_axes) - 1)
    s_samples = [] if is_one_vector else _sample_axes(s.ndim - len(symbol_axes))
    H_axes = [*H_samples, *symbol_axes, "antenna"]
    s_axes = [*s_samples, *symbol_axes]
    return Layout(H_axes, s_axes, symbol_axes)


def _as_names(axes: str | Sequence[str]) -> list[str]:
    if isinstance(axes, str):
        return axes.split(",")
    return [str(axis) for axis in axes]


def _sample_axes(count: int) -> list[str]:
    """Name leading axes from the right, as broadcasting pairs them: …, sample2, sample."""
    return ["sample" if i == 1 else f"sample{i}" for i in range(count, 0, -1)]


def _with_one_antenna_axis(H: np.ndarray, axes: list[str]) -> tuple[np.ndarray, list[str]]:
    """Join a panel's axes into a last one, with the first of them varying slowest."""
    places = [place for place, axis in enumerate(axes) if axis == "antenna"]
    if len(places) < 2 or len(axes) != H.ndim:
        return H, axes
    others = [axis for axis in axes if axis != "antenna"]
    H = np.moveaxis(H, places, range(len(others), H.ndim))
    return H.reshape(*H.shape[: len(others)], -1), [*others, "antenna"]


def _arrange(
    name: str, array: np.ndarray, axes: list[str], batch: list[str], last: list[str]
) -> np.ndarray:
    """Return the array with the axes `batch + last`. A batch axis that it lacks has length 1."""
    names_each_axis_once = len(axes) == array.ndim and len(set(axes)) == len(axes)
    if not names_each_axis_once or set(axes) - set(batch) != set(last):
        raise InputError(
            f"axes.{name}=[{','.join(axes)}] does not fit {name} {list(array.shape)}: "
            f"name each axis once, {' and '.join(last)} among them."
        )
    order = [axes.index(axis) for axis in (*batch, *last) if axis in axes]
    missing = tuple(place for place, axis in enumerate(batch) if axis not in axes)
    return np.expand_dims(array.transpose(order), missing)
