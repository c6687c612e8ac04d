"""The settings of the draw and score commands, which serve a precoder in another language."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from ide2net.choices.options import DEFAULT_K, DEFAULT_N, Seed, Text, as_list, real, whole
from ide2net.cli.settings import Choice, EvaluateSettings, JobSettings, Snrs, Variables
from ide2net.link.fields import KEYS

GIVEN = "given"  # the channel in a config, where H is the user's own

_Names = Annotated[str | Sequence[str], lambda name, value: list(map(str, as_list(value)))]


@dataclass(frozen=True, kw_only=True)
class DrawSettings(JobSettings):
    """Write the channels and symbols that an evaluation would use.

    out: the .mat or .npz file to write, or a folder; null makes a fresh one under outputs/
    overwrite: replace the file that `out` names
    modulation: the users' constellation
    alphabet: what each antenna can send: the levels of its DACs, or a set of phases
    channel: the channel model; uma, umi and rma are 3GPP's, and file reads your channel.path
    receiver: how the users find the gain β by which they scale their signal; a genie knows β*
    waveform: a single flat carrier, OFDM, or OFDM on a 5G NR carrier
    code: the channel code, whose words the symbols then carry
    csi: the base station's channel knowledge: gaussian adds `epsilon`, pilots estimates the channel
    frontend: the filter and amplifier behind the DACs; they need waveform=nr
    N: the number of base-station antennas
    K: the number of users
    channels: the number of channels; null takes 2048, or 32 with OFDM or a code
    vectors_per_channel: the symbol vectors sent on each channel; null takes what suits the link
    snr_db: the signal-to-noise ratios (SNR) in dB to score at, as a list or a range such as 0:2:18
    epsilon: the error of the channel that the precoder sees, from 0 (none) to 1
    seed: the seed of all random draws
    progress: show progress bars
    """

    modulation: Choice
    alphabet: Choice
    channel: Choice
    receiver: Choice
    waveform: Choice
    code: Choice
    csi: Choice
    frontend: Choice
    N: int | None = DEFAULT_N
    K: int | None = DEFAULT_K
    channels: Annotated[int, whole(1, 10**12)] | None = None
    vectors_per_channel: int | None = None
    snr_db: Snrs = EvaluateSettings.snr_db
    epsilon: Annotated[float, real(0, 1)] = 0
    seed: Seed = 0
    progress: bool = True


@dataclass(frozen=True)
class ScoredVariables(Variables):
    """The names that H, s and x have in a file.

    x: the name of your x, or a list of names; a struct stands for all its fields
    """

    x: _Names = "x"


@dataclass(frozen=True, kw_only=True)
class ScoreSettings(EvaluateSettings):
    """Measure the BER of the x in a file. A file from draw supplies the link's settings.

    input: the .mat, .npz or HDF5 file that holds the channels H, the symbols s and your x
    quantised: whether your x must be on the alphabet; false limits only its mean power
    model: one of our precoders to run beside yours; it runs only if you name it
    precoders: ours to run beside yours: names, or entries like {name:ide2,T:[10,20],label:mine}
    refine: add a local search, for the mse or the ber, to our precoders; your x stays as it is
    snr_db: the signal-to-noise ratios (SNR) in dB; by default those of the file's own snr_db
    N: the number of antennas, which the file decides
    K: the number of users, which the file decides
    channel: the channel model, which the file decides
    """

    input: Text | None = None
    variables: ScoredVariables = field(default_factory=ScoredVariables)
    quantised: bool = True

    @property
    def names_precoders(self) -> bool:
        """Whether any of our precoders is to run, apart from a reference."""
        return bool(self.precoders or self.weights or "model" in self.typed)


def system_arguments(settings: DrawSettings | ScoreSettings) -> dict[str, Any]:
    """Return the arguments of the `System` that the settings describe, as plain values."""
    arguments = {key: getattr(settings, key) for key in KEYS}
    return arguments | {"modulation": settings.modulation["name"]}
