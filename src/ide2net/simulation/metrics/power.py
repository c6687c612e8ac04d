"""The power that a base station draws for its DACs, its precoder and its amplifiers, by a model."""

import math
from dataclasses import dataclass
from typing import Annotated

from ide2net.choices.options import real
from ide2net.errors import InputError
from ide2net.formats.results import with_ends
from ide2net.simulation.metrics.base import Description, MetricOfPrecoder
from ide2net.simulation.metrics.rate import net_rate
from ide2net.simulation.statistics import Tally
from ide2net.simulation.system import System
from ide2net.simulation.trial import Trial

_Efficiency = Annotated[float, real(0.001, 1)]


@dataclass(frozen=True)
class Power(MetricOfPrecoder):
    """The watts of a transmitter on a 5G carrier. They come from a model, and are not measured.

    `watts` is the sum of `dac_watts`, `processing_watts`, `amplifier_watts` and `supply_watts`. It
    is empty if the DACs are ideal, or if the precoder's operations are not known. A link without an
    amplifier leaves that part out, and `watts_leave_out` says so. Beside the metric `rate`, there
    is also `bits_per_joule`.

    The first four defaults are those of Peschiera et al., arXiv:2510.10647.

    dac_static_watts: a DAC draws this times 2^bits for its current sources.
    dac_joules: it also draws this times bits times its sample rate, for switching.
    operations_per_joule: complex multiplications or additions. This is an ASIC; an FPGA has 2e11.
    supply_efficiency: the share of all watts that the power supply and the cooling leave.
    amplifier_efficiency: at saturation, where an ideal class B has π/4. It falls with back-off.
    symbols_per_channel: the OFDM symbols that share the work on a channel. 5G's slot has 14.
    """

    name = "power"

    dac_static_watts: Annotated[float, real(0, 1)] = 1.5e-5
    dac_joules: Annotated[float, real(0, 1e-6)] = 1.5e-12
    operations_per_joule: Annotated[float, real(1e6, 1e18)] = 2e12
    supply_efficiency: _Efficiency = 0.81
    amplifier_efficiency: _Efficiency = math.pi / 4
    symbols_per_channel: Annotated[float, real(1, 1e9)] = 14

    def check(self, system: System) -> None:
        if system.waveform.carrier is None:
            raise InputError(
                f"The metric power needs a carrier's sample rate, which "
                f"waveform={system.waveform.name} lacks: use waveform=nr."
            )
        if not system.alphabet.levels:
            raise InputError(
                f"The metric power has a model of DACs, but none of {system.alphabet.name}: "
                "use alphabet=1bit to 12bit."
            )
        backoff_db = _backoff_db(system)
        if backoff_db is None and self.amplifier_efficiency != Power.amplifier_efficiency:
            raise InputError("metrics.amplifier_efficiency needs an amplifier: set its backoff_db.")
        if backoff_db is not None and backoff_db < 0:
            raise InputError(
                "The metric power has no model of an amplifier beyond saturation: "
                "take a frontend.backoff_db of 0 or more."
            )

    def profile(self, trial: Trial) -> dict[str, object]:
        system = trial.block.system
        dacs = self._dac_watts(system) if trial.precoder.quantised else None
        processing = self._processing_watts(trial)
        amplifiers = self._amplifier_watts(system)
        watts = supply = None
        if dacs is not None and processing is not None:
            supplied = dacs + processing + (amplifiers or 0)
            watts = supplied / self.supply_efficiency
            supply = watts - supplied
        return {
            "dac_watts": dacs,
            "processing_watts": processing,
            "amplifier_watts": amplifiers,
            "supply_watts": supply,
            "watts": watts,
            "watts_leave_out": "amplifiers" if amplifiers is None else "",
            "_symbols_per_second": _symbols_per_second(system),
        }

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        columns = super().columns(tally, point, precision)
        if rate := net_rate(tally):  # in bits for each user, subcarrier and OFDM symbol
            profile = self.profile_in(point)
            symbols = point["K"] * point["subcarriers"] * profile["_symbols_per_second"]
            watts = profile["watts"] or math.nan
            columns |= with_ends("bits_per_joule", [bits * symbols / watts for bits in rate])
        return columns

    def _dac_watts(self, system: System) -> float:
        """Return the watts of all DACs. An antenna has one for I and one for Q."""
        assert system.waveform.carrier
        levels = system.alphabet.levels
        sample_rate = 1e6 * system.waveform.carrier.sample_rate_mhz
        static = self.dac_static_watts * levels
        switching = self.dac_joules * math.log2(levels) * sample_rate
        return 2 * system.N * (static + switching)

    def _processing_watts(self, trial: Trial) -> float | None:
        for_symbol, for_channel, _ = trial.counted
        if for_symbol is None or for_channel is None:
            return None
        operations = for_symbol.operations + for_channel.operations / self.symbols_per_channel
        return operations * _symbols_per_second(trial.block.system) / self.operations_per_joule

    def _amplifier_watts(self, system: System) -> float | None:
        backoff_db = _backoff_db(system)
        if backoff_db is None:
            return None
        frontend, carrier = system.filter_and_carrier
        radiated_watts = 10 ** (frontend.limits(carrier).power_dbm / 10) / 1000
        efficiency = self.amplifier_efficiency * 10 ** (-backoff_db / 20)
        return radiated_watts / efficiency


def _backoff_db(system: System) -> float | None:
    """Return the amplifiers' back-off, or None if the link has none."""
    return system.filter_and_carrier[0].backoff_db if system.has_filter else None


def _symbols_per_second(system: System) -> float:
    """Return the rate of OFDM symbols, with their prefixes."""
    carrier = system.waveform.carrier
    assert carrier
    return 1e6 * carrier.sample_rate_mhz / carrier.period
