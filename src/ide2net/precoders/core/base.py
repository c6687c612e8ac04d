"""The interface that every precoder shares."""

from ide2net.choices.registry import Registry, is_built_in
from ide2net.precoders.core.algorithm import Algorithm
from ide2net.precoders.core.calling import call
from ide2net.precoders.core.shapes import Precoded


class Precoder(Algorithm):
    """A precoder maps symbols s [..., K] and a channel H [..., K, N] to a vector x [..., N].

    The N antennas send x, and the K users receive Hx plus noise. A precoder is a torch module, and
    `forward` describes how to call it. `ide2net.precoder` builds the built-in ones by name.

    A subclass sets `name` and writes `definition`, the readable torch form. It may add `fast`,
    a kernel with the same result, which then runs on the CPU whenever no gradient is needed.
    The power limit, tries and refinement are applied to either from outside.

    An evaluation runs it once for each SNR. If x does not depend on `noise_var`, the subclass may
    set `uses_noise = False`, and one run then serves all SNRs. A subclass of yours inherits
    neither that promise nor its parent's kernel, which it may ask for with `has_kernel = True`. An
    evaluation checks that x is on the alphabet and within the power limit. `Algorithm` lists the
    other attributes.

    Args:
        alphabet: what an antenna can send, which is "1bit" to "4bit" for DACs, phases such as
            "8psk", or a list of complex points. The linear OFDM precoders take up to "12bit".
        refine: "mse" or "ber" adds a local search, which changes one antenna at a time wherever
            that lowers the mean squared error or the bit error rate. None adds no search.
        sweeps: the largest number of passes that this search makes over the antennas.
        modulation: the users' constellation, as for `simulate`. Only `refine="ber"`, MSM, GEMM and
            IDE2-Net+ use it.
        receiver: how the users find their gain β, as for `simulate`. IDE2-Net+ and GEMM adapt.
        waveform: the waveform, as for `simulate`. With OFDM, s [..., S, K] and H [..., S, K, N] on
            S subcarriers give F time samples x [..., F, N]. A subclass for that sets `for_ofdm`.
        frontend: the filter and amplifier behind the DACs, as for `simulate`. H is then the channel
            behind it. `definition` gets that H times the gain of the filter, and β allows for the
            amplifier.

    Example:
        >>> class Matched(ide2net.Precoder):
        ...     name = "matched"
        ...
        ...     def definition(self, s, H, noise_var):
        ...         return self.project(s @ H.conj())
        >>> rows = ide2net.simulate({"mine": Matched()}, max_channels=256, progress=False)
        >>> rows.ber.round(1).tolist()
        [0.1]
    """

    def __init_subclass__(cls) -> None:
        (OFDM_PRECODERS if cls.for_ofdm else PRECODERS).add(cls)
        written = vars(cls)
        # Any method that a subclass overrides may be one that its parent's kernel does without.
        asks_for_kernel = written.get("has_kernel", "fast" in written)
        has_no_torch_form = cls.definition is Algorithm.definition
        cls.has_kernel = cls.fast is not Algorithm.fast and (asks_for_kernel or has_no_torch_form)

        # A promise holds only for the code that it was written beside, or below.
        newest_code = 0
        if is_built_in(cls):
            newest_code = min(_generations_up(cls, "definition"), _generations_up(cls, "fast"))
        elif "thread_safe" not in written:
            cls.thread_safe = False
        if _generations_up(cls, "uses_noise") > newest_code:
            cls.uses_noise = True

    def forward(
        self, s: object, H: object, noise_var: object, *, symbol_energy: float = 1
    ) -> Precoded:
        """Precode any NumPy or torch arrays. Their leading axes broadcast.

        Args:
            s: the users' symbols, [..., K], or [..., S, K] on the S subcarriers of OFDM.
            H: the channels, [..., K, N], or [..., S, K, N] with OFDM.
            noise_var: a user's noise variance σ², as a number or an array [...]. The total transmit
                power is 1, so an SNR of 14 dB is σ² = 0.04.
            symbol_energy: the mean energy of the constellation, such as 10 for ±1, ±3.

        Returns:
            A `Precoded`, which is the pair of x [..., N] and the users' gain beta [...]. With OFDM,
            x is [..., F, N], without the prefixes that `stream` adds. NumPy in gives NumPy out, and
            torch gives torch.
        """
        return call(self, s, H, noise_var, symbol_energy)


def _generations_up(kind: type, attribute: str) -> int:
    """Return how far up among a class and its bases the attribute was written; 0 is the class."""
    return next(place for place, base in enumerate(kind.__mro__) if attribute in vars(base))


PRECODERS = Registry[Precoder]("precoder", "ide2net.precoders")
OFDM_PRECODERS = Registry[Precoder]("OFDM precoder", "ide2net.precoders.ofdm")
BY_FORM = {"narrowband": PRECODERS, "ofdm": OFDM_PRECODERS}
