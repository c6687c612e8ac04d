"""The settings of each command. Hydra takes its defaults from here, and `--help` its notes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ide2net.choices.options import (
    DEFAULT_K,
    DEFAULT_N,
    Grid,
    Layers,
    Options,
    Refine,
    Seed,
    Spec,
    Sweeps,
    Text,
    Threads,
    as_list,
    epsilon_grid,
    real,
    snr_grid,
    whole,
)
from ide2net.errors import InputError, whole_number
from ide2net.link.fields import KEYS
from ide2net.report.style import Style
from ide2net.simulation.settings import Comparison, Sampling
from ide2net.tracking import Tracking
from ide2net.training.recipe import Recipe

if TYPE_CHECKING:  # it loads Numba, which --help and tab completion need not wait for
    from ide2net.simulation.system import System


def _with_home_expanded(path: object) -> str:
    text = str(path)
    return str(Path(text).expanduser()) if text.startswith("~") else text


def _paths(name: str, value: object) -> list[str]:
    return [_with_home_expanded(path) for path in as_list(value)]


def _snrs_or_none(name: str, value: Grid) -> list[float]:
    """Read a grid of SNRs that may be empty."""
    return snr_grid(value, name) if as_list(value) else []


_SNRS = (0, 2, 4, 6, 8, 10, 12, 14, 16, 18)
Choice = Mapping[str, Any]  # of a config group: its name and its options, which it checks itself
# An annotation's function takes a key's name and its value, and returns the checked value.
Paths = Annotated[Sequence[str], _paths]
Specs = Annotated[Sequence[Spec], lambda name, value: as_list(value)]
Snrs = Annotated[Grid, lambda name, value: snr_grid(value, name)]


@dataclass(frozen=True, kw_only=True)
class JobSettings(Options):
    """The settings that every command shares.

    out: the output folder; null makes a fresh one under outputs/
    overwrite: replace the results that are already in `out`
    """

    out: Text | None = None
    overwrite: bool = False


@dataclass(frozen=True, kw_only=True)
class PrecoderSettings(JobSettings):
    """The settings that choose a precoder, and the link that it is made for.

    model: the precoder
    modulation: the users' constellation
    alphabet: what each antenna can send: the levels of its DACs, or a set of phases
    receiver: how the users find the gain β by which they scale their signal; a genie knows β*
    waveform: a single flat carrier, OFDM, or OFDM on a 5G NR carrier
    frontend: the filter and amplifier behind the DACs; they need waveform=nr
    T: the number of layers or iterations; null takes the model's own
    weights: a network's weights: a weights.json, a run's folder, a glob, pretrained or untrained
    refine: add a local search that lowers the mean squared error (mse) or the bit error rate (ber)
    sweeps: the most passes over the antennas that the search of `refine` makes
    seed: the seed of all random draws
    kernels: false runs each precoder's readable equations in torch, which is much slower
    """

    model: Choice
    modulation: Choice
    alphabet: Choice
    receiver: Choice
    waveform: Choice
    frontend: Choice
    typed: Sequence[str]  # the keys that the user chose, which stored weights must not replace
    T: Layers | None = None
    weights: Paths | None = None
    refine: Refine | None = None
    sweeps: Sweeps = 4
    seed: Seed = 0
    kernels: bool = True


@dataclass(frozen=True, kw_only=True)
class LinkSettings(PrecoderSettings):
    """The settings of a simulated link, which train and evaluate share.

    channel: the channel model; uma, umi and rma are 3GPP's, and file reads your channel.path
    code: the channel code; with one, the block error rate is measured too
    csi: the base station's channel knowledge: gaussian adds `epsilon`, pilots estimates the channel
    launcher: how a sweep's jobs run: one after another, side by side, or on a Slurm cluster
    N: the number of base-station antennas
    K: the number of users
    epsilon: the error of the channel that the precoder sees, from 0 (none) to 1; given like snr_db
    metrics: what else to measure, such as [rate]: names, or entries with a name and options
    threads: the number of threads; null uses all cores, and results do not depend on it
    progress: show progress bars
    figures: draw the figures; without them, the plot command can still draw the results later
    """

    channel: Choice
    code: Choice
    csi: Choice
    launcher: Choice
    N: int | None = DEFAULT_N
    K: int | None = DEFAULT_K
    epsilon: Annotated[Grid, lambda name, value: epsilon_grid(value)] = 0
    metrics: Specs = ()
    threads: Threads | None = None
    progress: bool = True
    figures: bool = True
    simulation: Sampling = field(default_factory=Sampling)
    tracking: Tracking = field(default_factory=Tracking)

    def system(self) -> "System":
        """Build the system that these settings describe."""
        from ide2net.simulation.system import System  # which loads Numba

        fields = {key: getattr(self, key) for key in KEYS}
        fields["modulation"] = self.modulation["name"]
        return System(**fields)


@dataclass(frozen=True, kw_only=True)
class TrainSettings(LinkSettings):
    """Train a network, then measure its BER.

    model: the network to train
    T: the number of layers; null takes the model's own
    weights: the weights to start from: a weights.json, a run's folder, or pretrained
    snr_db: the signal-to-noise ratio (SNR) in dB to train at, or a range [low,high] to train over
    test_snr_db: the SNRs in dB at which the trained network is tested, beside snr_db
    mix: further systems to train for in turn, such as [{channel:uma},{N:32,K:4}]
    training: the recipe: es for a few scalars, soft for weight matrices, or straight-through (ste)
    trainer: the arguments of Lightning's Trainer, any of which is set as in trainer.devices=[1]
    callbacks: Lightning callbacks: one of these choices, or your own entries with a _target_
    logger: a Lightning logger beside MLflow: one of these choices, or an entry with a _target_
    """

    snr_db: Snrs = 14
    test_snr_db: Annotated[Grid, _snrs_or_none] = _SNRS
    mix: Sequence[Choice] | None = None
    training: Recipe = field(default_factory=Recipe)
    trainer: Choice
    callbacks: Choice | Sequence[Choice] | None = None
    logger: Choice | Sequence[Choice] | None = None


@dataclass(frozen=True, kw_only=True)
class EvaluateSettings(LinkSettings, Comparison):
    """Measure the BER of one or more precoders.

    model: the precoder; a network takes its shipped weights unless you give `weights`
    snr_db: the signal-to-noise ratios (SNR) in dB: a value, a list, or a range such as 0:2:18
    precoders: several precoders to compare: names, or entries like {name:ide2,T:[10,20],label:mine}
    constellation: also plot what the users receive, at the highest SNR and the lowest epsilon
    shard: the part that this job computes, from 0 to shards − 1
    shards: the number of parts into which to split the evaluation; the merge command joins them
    device: where the precoders run, such as cuda or mps; only the CPU has kernels
    """

    snr_db: Snrs = _SNRS
    precoders: Specs = ()
    constellation: bool = False
    shard: Annotated[int, whole(0, 10**5)] = 0
    shards: Annotated[int, whole(1, 10**5)] = 1
    device: Text = "cpu"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("shard", self.shard, 0, self.shards - 1)
        if self.constellation and not self.figures:
            raise InputError("constellation=true is a figure: drop it, or drop figures=false.")


@dataclass(frozen=True)
class Variables(Options):
    """The names that H and s have in a file.

    H: the name of the channels in the input file
    s: the name of the symbols in the input file
    """

    key_prefix = "variables."

    H: Text = "H"
    s: Text = "s"


@dataclass(frozen=True)
class AxisNames(Options):
    """The axes of a file's H and s. With OFDM, both have the subcarriers before the users.

    H: the order of H's axes, such as [user,antenna,sample]; null reads H as [..., user, antenna]
    s: the order of s's axes, such as [user,sample]; null reads s as [..., user]
    """

    key_prefix = "axes."

    H: str | Sequence[str] | None = None
    s: str | Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class PrecodeSettings(PrecoderSettings):
    """Precode the H and s in a file.

    input: the .mat, .npz or HDF5 file that holds the channels H and the symbols s
    out: the .npz, .mat or .sigmf file to write, or a folder; null makes a fresh one under outputs/
    model: the precoder; a network takes its shipped weights unless you give `weights`
    snr_db: the signal-to-noise ratio (SNR) in dB that the precoder assumes
    symbol_energy: the mean energy of the symbols' constellation, such as 10 for ±1, ±3
    stream: with OFDM, write the DACs' samples with prefixes and seams, as evaluate measures them
    """

    input: Text | None = None
    variables: Variables = field(default_factory=Variables)
    axes: AxisNames = field(default_factory=AxisNames)
    snr_db: Annotated[float, real(-250, 250)] = 14
    symbol_energy: float = 1
    stream: bool = False


@dataclass(frozen=True, kw_only=True)
class MergeSettings(JobSettings):
    """Join the shards of one evaluation.

    results: the folder of a sweep over shards, or a list of the shards' folders
    """

    results: Paths | None = None


@dataclass(frozen=True, kw_only=True)
class PlotSettings(JobSettings):
    """Draw and tabulate results, or a pipeline's report.

    results: what to draw: a run's folder, a sweep's folder, a ber.csv, or a list of these
    x: the key on the x axis: layers, snr_db, epsilon or a swept key; null takes what varies
    curves: the curves to show, in order: names, or entries like {name:squid,label:Baseline}
    table_snr_db: the SNRs in dB of the table's BERs; null takes up to three, or else the nearest 14
    study: the name of a pipeline, such as paper, whose own figures to draw from its `results`
    """

    results: Paths | None = None
    x: Text | None = None
    curves: Specs | None = None
    table_snr_db: Snrs | None = None
    study: str | None = None
    style: Style = field(default_factory=Style)


@dataclass(frozen=True, kw_only=True)
class VerifySettings(JobSettings):
    """Compute an output folder again and compare.

    run: the output folder of the finished run or sweep to check
    out: has no effect here, since the new run goes into a temporary folder
    overwrite: has no effect here, since the checked folder is only read
    """

    run: Text | None = None
