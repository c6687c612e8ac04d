"""Channel estimation from uplink pilots, through the array's coarse ADCs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from ide2net.choices.options import real, whole
from ide2net.errors import InputError
from ide2net.kernels.gaussian import complex_normal
from ide2net.link.adcs import Adc
from ide2net.link.csi.base import CsiModel, Quality, Sounding
from ide2net.link.pieces import pieces
from ide2net.link.waveforms import Waveform


class _Estimator(NamedTuple):
    """The linear MMSE estimator, which is one factor for each bin and user."""

    rms: float  # of each part of an ADC's input
    factors: np.ndarray  # [K, S], on the unitary DFT of the ADCs' output over pilots and time


@dataclass(frozen=True, kw_only=True)
class Pilots(CsiModel):
    """The K users send rows of a τ×τ DFT matrix Φ, and the array quantises Y = HᵀΦ + noise.

    The estimate is the linear MMSE one for independent entries, by Bussgang's decomposition. It
    knows each user's mean power and nothing of H's correlation, so it takes each bin by itself.
    With OFDM a pilot is a whole symbol, on whose bins each user has its own random QPSK phases, and
    the ADCs act on the time samples.

    pilots: τ. None is one for each user.
    adc_bits: None gives ideal ADCs.
    snr_db: of one user's pilot at one antenna. Users adjust their power to keep it.
    interval: the symbols from one estimate to the next, of which the pilots take τ.
    """

    name = "pilots"
    revision = 2
    sees_paths = False

    pilots: Annotated[int, whole(1, 4096)] | None = None
    adc_bits: Annotated[int, whole(1, 8)] | None = None
    snr_db: Annotated[float, real(-60, 60)] = 10.0
    interval: Annotated[int, whole(2, 10**9)] = 1024
    told: bool = True

    def check_users(self, K: int) -> None:
        pilots = self.pilots or K
        if pilots < K:
            raise InputError(
                f"csi.pilots={pilots} cannot tell K={K} users apart: give at least {K} pilots."
            )
        if pilots >= self.interval:
            raise InputError(
                f"{pilots} pilots leave nothing of csi.interval={self.interval}: raise it."
            )

    def data_share(self, K: int) -> float:
        return 1 - (self.pilots or K) / self.interval

    def quality(self, sounding: Sounding) -> Quality:
        """Measure it over all of the sounding's channels.

        Bussgang's decomposition would predict it for a Gaussian input of the mean power. With few
        users, each antenna has a power of its own, and the ADCs clip far more than that.
        """
        estimate = self.estimate(sounding) if sounding.estimate is None else sounding.estimate
        # In double precision, since fine ADCs leave an error that is a small difference of these.
        correlation = estimate_energy = channel_energy = 0.0
        scale = np.broadcast_to(sounding.scale, sounding.H.shape)
        for antennas in pieces(sounding.H.shape[-1], sounding.H.size):
            some = np.s_[..., antennas]
            true = (sounding.H[some] / scale[some]).astype(np.complex128)
            estimated = (estimate[some] / scale[some]).astype(np.complex128)
            correlation += np.vdot(estimated, true).real
            estimate_energy += np.vdot(estimated, estimated).real
            channel_energy += np.vdot(true, true).real
        # A few entries at a very low SNR can give any gain. They then say nothing against 1.
        gain = correlation / estimate_energy if correlation > 0 else 1.0
        error = channel_energy - 2 * gain * correlation + gain**2 * estimate_energy
        return Quality(float(gain), float(error) / sounding.H.size)

    def estimate(self, sounding: Sounding) -> np.ndarray:
        K, N = sounding.H.shape[-2:]
        F, bins = sounding.waveform.dft_layout
        C = len(sounding.H)
        S = len(bins)
        H = sounding.H.reshape(C, S, K, N)  # where the narrowband link has one bin
        scale = np.broadcast_to(sounding.scale, sounding.H.shape).reshape(H.shape)
        phases = (1j ** sounding.rng.integers(4, size=(K, S))).astype(np.complex64)

        estimate = np.empty(H.shape, np.complex64)
        for antennas in pieces(N, C * N * F * (self.pilots or K)):
            some = np.s_[..., antennas]
            by_antenna = (H[some] / scale[some]).swapaxes(1, 3)
            estimated = self._at_antennas(by_antenna.reshape(-1, K, S), phases, sounding)
            estimate[some] = scale[some] * estimated.reshape(by_antenna.shape).swapaxes(1, 3)
        return estimate.reshape(sounding.H.shape)

    def _at_antennas(self, H: np.ndarray, phases: np.ndarray, sounding: Sounding) -> np.ndarray:
        """Return the estimates of some antennas' channels H [antennas, K, S].

        User k's pilots are row k of a DFT matrix, and an OFDM symbol is an inverse DFT of its bins.
        So the signal over pilots and time is a two-dimensional inverse DFT of H.
        """
        from scipy import fft  # slow to import; NumPy's is slower in single precision

        antennas, K, _ = H.shape
        F, bins = sounding.waveform.dft_layout
        pilots = self.pilots or K
        estimator = _estimator(self, sounding.waveform, K)
        adc = Adc(self.adc_bits)
        noise_rms = 10 ** (-self.snr_db / 20)

        on_bins = np.zeros((antennas, K, F), np.complex64)
        on_bins[..., bins] = pilots**0.5 * H * phases
        by_user = fft.ifft(on_bins, norm="ortho")
        separated = np.empty_like(by_user)
        for times in pieces(F, antennas * pilots * F):
            received = fft.ifft(by_user[..., times], pilots, axis=1, norm="ortho")
            received += noise_rms * complex_normal(sounding.rng, *received.shape)
            quantised = adc(received / np.float32(estimator.rms))
            separated[..., times] = fft.fft(quantised, axis=1, norm="ortho")[:, :K]
        return fft.fft(separated, norm="ortho")[..., bins] * (estimator.factors * phases.conj())


@lru_cache(maxsize=16)
def _estimator(model: Pilots, waveform: Waveform, K: int) -> _Estimator:
    """Work out the estimator for channels of unit power.

    The ADCs' input is stationary over the pilots and over time, and so is their output. Its
    covariance is therefore diagonal after the DFT, and no matrix has to be inverted.
    """
    F, bins = waveform.dft_layout
    pilots = model.pilots or K
    adc = Adc(model.adc_bits)
    input_power = 10 ** (-model.snr_db / 10) + K * len(bins) / F
    rms = (input_power / 2) ** 0.5

    # The signal's correlation is the product of one over the pilots and one over time.
    over_pilots = pilots * np.fft.ifft(np.arange(pilots) < K)
    over_time = np.fft.ifft(np.isin(np.arange(F), bins % F))
    by_user = np.empty((K, F), np.complex128)
    for lags in pieces(F, pilots * F):
        correlation = np.outer(over_pilots, over_time[lags]) / input_power
        if lags.start == 0:
            correlation[0, 0] = 1  # with the noise, and exactly, as the arcsine is steep there
        parts = [adc.output_correlation(part) for part in (correlation.real, correlation.imag)]
        by_user[:, lags] = np.fft.fft(parts[0] + 1j * parts[1], axis=0)[:K]
    output_power = 2 * np.fft.fft(by_user).real[:, bins]

    covariance_with_channel = adc.gain * pilots**0.5 / rms
    return _Estimator(rms, (covariance_with_channel / output_power).astype(np.float32))
