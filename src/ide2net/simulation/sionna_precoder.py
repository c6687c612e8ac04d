"""Our OFDM precoders as a block in a link of Sionna's. Sionna itself is never imported here."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ide2net.errors import InputError, switch
from ide2net.link.waveforms import Ofdm
from ide2net.networks.resolution import request_of, resolve
from ide2net.precoders.core.algebra import energy
from ide2net.precoders.core.base import OFDM_PRECODERS, Precoder
from ide2net.precoders.core.custom import Custom
from ide2net.precoders.core.modes import in_mode
from ide2net.precoders.core.running import depends_on_noise
from ide2net.simulation.pilot_symbols import precode_pilots, stream_gains

_MOST_PILOT_ENERGY = 1.1  # the mean over an OFDM symbol, where the data have 1
_SET_BY_SIONNA = ("waveform", "frontend", "receiver")


class SionnaPrecoder(nn.Module):
    """This block stands where Sionna's `RZFPrecoder` does, and sends what DACs can.

    It returns the whole DFT of each antenna's samples, which Sionna's `OFDMModulator` turns back
    into those samples. So the guard bins and DC are not zero, and must stay as they are.

    Like `RZFPrecoder`, it has a power of 1 for each of its K streams on each effective subcarrier.
    That includes what falls on the other bins. Sionna's noise variance `no` is thus our SNR of
    K/`no`. Each antenna of a user gets a stream. OFDM symbols with pilots are fitted so that each
    stream's pilots arrive at the gain of its data.

    It serves one transmitter, passes no gradients, and runs on the CPU.

    Args:
        precoder: the name of a precoder for OFDM, a `Precoder`, or a function as `Custom` takes.
        resource_grid: Sionna's `ResourceGrid`. Its pilots must fill whole OFDM symbols, as those
            of the pattern "kronecker" do.
        stream_management: Sionna's `StreamManagement`.
        return_effective_channel: whether a call also returns the effective channel.
        options: for a name or a function, its `alphabet` and `modulation`, and options such as
            `T`, `weights` and `refine`. A network without `weights` gets the shipped ones.

    Attributes:
        precoder: the `Precoder` that it runs.
        waveform: the resource grid as the `waveform` that `simulate` and `train` take.
    """

    def __init__(
        self,
        precoder: str | Callable[..., Any],
        resource_grid: Any,
        stream_management: Any,
        return_effective_channel: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        _check_streams(resource_grid, stream_management)
        self._grid = _grid_of(resource_grid)
        self._has_pilots = _symbols_with_pilots(resource_grid)
        self._streams = stream_management.num_streams_per_tx
        self._users = stream_management.num_rx
        self._returns_channel = switch("return_effective_channel", return_effective_channel)
        self.waveform = self._grid.spec()
        self.precoder = _precoder_on(self._grid, precoder, options)

    def forward(
        self, x: Tensor, h: Tensor, noise_var: Tensor | float | None = None
    ) -> Tensor | tuple[Tensor, Tensor]:
        """Precode a batch of resource grids.

        Args:
            x: the resource grids, [batch, 1, streams, symbols, fft_size].
            h: the channel as the transmitter knows it,
                [batch, users, their antennas, 1, antennas, symbols, fft_size].
            noise_var: Sionna's `no`, as a number or [batch]. It is not `RZFPrecoder`'s `alpha`.
                Only a precoder that does not depend on the noise can do without it.

        Returns:
            The precoded grids [batch, 1, antennas, symbols, fft_size], with the precision and the
            device of x. With `return_effective_channel`, a pair of those and the effective channel
            [batch, users, their antennas, 1, streams, symbols, effective subcarriers]. That holds
            each stream's least-squares gain at its own antenna, in each OFDM symbol. It is zero at
            the other antennas, since what remains is distortion and no linear function of x.
        """
        x = torch.as_tensor(x)
        h = torch.as_tensor(h)
        self._check_inputs(x, h)
        with torch.no_grad(), in_mode([self.precoder], training=False):
            s, H = self._on_occupied_bins(x, h)
            # Our total power is 1 where Sionna's is K, so the noise is K times lower here.
            samples = self._precode(s, H, self._noise_of(noise_var, len(s)) / self._streams)
            samples = self._streams**0.5 * samples

        bins = torch.fft.fft(samples, dim=2, norm="ortho")
        centred = torch.fft.fftshift(bins, dim=2)
        x_precoded = centred.permute(0, 3, 1, 2)[:, None].to(x).contiguous()
        if not self._returns_channel:
            return x_precoded
        return x_precoded, self._effective_channel(s, H, samples).to(x)

    def _on_occupied_bins(self, x: Tensor, h: Tensor) -> tuple[Tensor, Tensor]:
        """Return s [B, V, S, K] and H [B, V, S, K, N], for B grids of V OFDM symbols."""
        places = self._grid.occupied + self._grid.fft_size // 2  # Sionna has DC in the middle
        s = x[:, 0, :, :, places].cpu()
        if s.count_nonzero() != x.count_nonzero():
            raise InputError(
                "x has symbols on guard bins or a nulled DC: map it with the ResourceGrid that "
                "SionnaPrecoder was given."
            )
        H = h.flatten(1, 2)[:, :, 0, :, :, places].to(s)
        return s.permute(0, 2, 3, 1), H.permute(0, 3, 4, 1, 2)

    def _precode(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        """Return the time samples [B, V, F, N] at our power. `noise_var` is [B, 1]."""
        pilots = self._has_pilots
        data = ~pilots
        s_data = s[:, data]
        H_data = H[:, data]
        x_data = self.precoder(s_data, H_data, noise_var).x
        if not pilots.any():
            return x_data

        z_data = _received(self._grid, H_data, x_data)
        data_gains = stream_gains(s_data.flatten(1, 2), z_data.flatten(1, 2))
        x = x_data.new_empty(*s.shape[:2], *x_data.shape[2:])
        x[:, data] = x_data
        x[:, pilots] = precode_pilots(
            self.precoder, s[:, pilots], H[:, pilots], noise_var, data_gains
        )
        return x

    def _effective_channel(self, s: Tensor, H: Tensor, samples: Tensor) -> Tensor:
        """Return each stream's gain in the shape of `RZFPrecoder`'s effective channel."""
        gains = stream_gains(s, _received(self._grid, H, samples))  # [B, V, K]
        diagonal = torch.diag_embed(gains).permute(0, 2, 3, 1)  # [B, antenna, stream, V]
        by_user = diagonal.unflatten(1, (self._users, -1))
        on_one_bin = by_user[:, :, :, None, :, :, None]
        return on_one_bin.repeat_interleave(self._grid.subcarriers, dim=-1)

    def _check_inputs(self, x: Tensor, h: Tensor) -> None:
        """Refuse tensors that do not fit the resource grid and the streams."""
        if torch.is_grad_enabled() and (x.requires_grad or h.requires_grad):
            raise InputError(
                "SionnaPrecoder passes no gradients: detach x and h, or use torch.no_grad()."
            )
        grid = [len(self._has_pilots), self._grid.fft_size]
        if list(x.shape[1:]) != [1, self._streams, *grid] or not x.is_complex() or not len(x):
            raise InputError(
                f"x is {x.dtype} {list(x.shape)}: give complex resource grids of shape "
                f"[batch, 1, {self._streams}, {grid[0]}, {grid[1]}], as ResourceGridMapper does."
            )
        user_antennas = self._streams // self._users
        if h.ndim == 7 and h.shape[1] == self._users and h.shape[2] != user_antennas:
            raise InputError(
                f"Each user has {h.shape[2]} antennas in h, and SionnaPrecoder sends a stream to "
                f"each: set num_streams_per_tx={self._users * h.shape[2]}, not {self._streams}."
            )
        users = [len(x), self._users, user_antennas, 1]
        if list(h.shape[:4]) != users or list(h.shape[5:]) != grid:
            wanted = ", ".join(map(str, [*users, "antennas", *grid]))
            raise InputError(
                f"h is {list(h.shape)}: give the channel on all bins, of shape [{wanted}]."
            )

    def _noise_of(self, noise_var: Tensor | float | None, batch: int) -> Tensor:
        """Return the noise variance of each resource grid, [batch, 1]."""
        if noise_var is None and depends_on_noise(self.precoder):
            raise InputError(
                f"{self.precoder.name} needs the noise variance: call the block with (x, h, no)."
            )
        noise = torch.as_tensor(0.0 if noise_var is None else noise_var).cpu()
        is_by_grid = noise.numel() == batch and noise.shape[:1] == (batch,)
        if noise.numel() != 1 and not is_by_grid:
            raise InputError(
                f"noise_var is {list(noise.shape)}, but all users share one: give a number, or "
                f"one for each of the {batch} resource grids."
            )
        return noise.reshape(-1, 1).expand(batch, 1)


def _received(grid: Ofdm, H: Tensor, x: Tensor) -> Tensor:
    """Return Hx [B, V, S, K], where each of the symbols x [B, V, F, N] has its own channel."""
    z = grid.apply_channel(H.flatten(0, 1), x.flatten(0, 1)[:, None])
    return z.reshape(H.shape[:4])


def _check_streams(resource_grid: Any, stream_management: Any) -> None:
    """Refuse objects that are not Sionna's, that disagree, or that have several transmitters."""
    is_grid = hasattr(resource_grid, "effective_subcarrier_ind")
    if not is_grid or not hasattr(stream_management, "rx_tx_association"):
        raise InputError(
            "SionnaPrecoder takes a precoder, then Sionna's ResourceGrid and StreamManagement."
        )
    transmitters = max(resource_grid.num_tx, stream_management.num_tx)
    if transmitters > 1:
        raise InputError(
            f"SionnaPrecoder serves one transmitter, not num_tx={transmitters}: "
            "give each its own block, with the channels of its own users."
        )
    if resource_grid.num_streams_per_tx != stream_management.num_streams_per_tx:
        raise InputError(
            f"num_streams_per_tx is {resource_grid.num_streams_per_tx} in the ResourceGrid and "
            f"{stream_management.num_streams_per_tx} in the StreamManagement: make them equal."
        )


def _grid_of(resource_grid: Any) -> Ofdm:
    """Return the waveform that has the resource grid's effective subcarriers."""
    return Ofdm(
        fft_size=resource_grid.fft_size,
        bins=resource_grid.effective_subcarrier_ind - resource_grid.dc_ind,
        spacing_khz=float(resource_grid.subcarrier_spacing) / 1e3,
    )


def _symbols_with_pilots(resource_grid: Any) -> Tensor:
    """Say which OFDM symbols carry pilots, [V], or refuse pilots that cannot be served."""
    pattern = resource_grid.pilot_pattern
    is_pilot = pattern.mask[0].cpu().bool().transpose(0, 1).flatten(1)  # [V, K·S]
    has_pilots = is_pilot.any(1)
    if not is_pilot[has_pilots].all() or has_pilots.all():
        raise InputError(
            "SionnaPrecoder needs OFDM symbols of pilots alone, and others of data alone: use "
            "pilot_pattern='kronecker', or a PilotPattern whose mask covers whole symbols."
        )
    if has_pilots.any():
        by_symbol = pattern.pilots[0].unflatten(1, (int(has_pilots.sum()), -1))  # [K, symbols, S]
        pilot_energy = float(energy(by_symbol).mean((0, 2)).max())
        if pilot_energy > _MOST_PILOT_ENERGY:
            raise InputError(
                f"An OFDM symbol of pilots has {pilot_energy:.3g} times the data's energy, which "
                "the DACs cannot send at the data's gain: scale the pilots down."
            )
    return has_pilots


def _precoder_on(grid: Ofdm, given: str | Callable[..., Any], options: dict[str, Any]) -> Precoder:
    """Return the precoder that a name, an object or a function stands for, on this grid."""
    for key in _SET_BY_SIONNA:
        if key in options:
            raise InputError(f"SionnaPrecoder leaves the {key} to Sionna: drop that option.")
    if isinstance(given, Precoder):
        return _view_on(grid, given, options)
    if not isinstance(given, str):
        return Custom(given, waveform=grid.spec(), **options)

    if given in OFDM_PRECODERS.names():
        _check_needs_no_filter(OFDM_PRECODERS.find(given))
    link = {"waveform": grid.spec(), "alphabet": "1bit", "modulation": "16qam"}
    link |= {key: options[key] for key in link if key in options}
    own_options = {key: options[key] for key in options if key not in link}
    resolved, *others = resolve([request_of({**own_options, "name": given}, link)])
    if others:
        raise InputError("SionnaPrecoder runs one precoder: give one T and one file of weights.")
    return resolved.precoder


def _view_on(grid: Ofdm, precoder: Precoder, options: dict[str, Any]) -> Precoder:
    """Return a view of a finished precoder, which shares its weights, for this grid."""
    if options:
        raise InputError(f"{precoder.name} is already built: give it {min(options)} there.")
    _check_needs_no_filter(precoder)
    precoder.check_waveform(grid)
    if not precoder.frontend.is_ideal:
        raise InputError(
            f"Sionna's link does not run frontend={precoder.frontend.name}: "
            f"build {precoder.name} without it."
        )
    # A function is not told of the grid, so it would keep to the one that it was written for.
    size, bins = precoder.waveform.dft_layout
    has_same_bins = size == grid.fft_size and np.array_equal(bins, grid.occupied)
    if isinstance(precoder, Custom) and not has_same_bins:
        raise InputError(
            f"{precoder.name} is built for {precoder.waveform.label()}, and the ResourceGrid is "
            f"{grid.label()}: build it for those bins."
        )
    return precoder.with_link(precoder.constellation, precoder.receiver, grid)


def _check_needs_no_filter(precoder: Precoder | type[Precoder]) -> None:
    if precoder.sends_prefix:
        raise InputError(
            f"{precoder.name} sends prefixes of its own, which Sionna's modulator would replace: "
            "take another precoder, or get its samples from ide2net.stream."
        )
    if precoder.shapes_spectrum:
        raise InputError(
            f"{precoder.name} needs a filter and an amplifier behind the DACs, which Sionna's link "
            "lacks: take another precoder, or get its samples from ide2net.stream."
        )
