"""Every key of every command changes a result, and is refused or named wherever it does not.

The keys are found in the configs, so a new one is tested as soon as it exists. It may need a line
in `OTHER` or `NEEDS`. One that changes no result by design belongs in `INCIDENTAL`.
"""

import copy
import itertools
import logging
import re
import shutil
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from hydra.types import RunMode
from omegaconf import OmegaConf
from tests.helpers import DATA, problem, psk

from ide2net import InputError, Projection, train
from ide2net.cli.app import CONF, composer, defaults_of
from ide2net.cli.commands import run_command
from ide2net.cli.config import Reader
from ide2net.cli.schema import COMMANDS
from ide2net.precoders.linear import ZfInf
from ide2net.runs.folder import INCIDENTAL
from ide2net.runs.provenance import environment
from ide2net.tracking import Run

pytestmark = [pytest.mark.slow, pytest.mark.sionna]

N, K = 12, 4
GROUPS = sorted({path.parent.name for path in CONF.glob("*/*.yaml")} - {*INCIDENTAL, "experiment"})
LINK = f"N={N} K={K} snr_db=8 simulation.max_channels=32 tracking.enabled=false progress=false"
SHORT = "model.T=3 training.epochs=2 training.steps_per_epoch=1 training.batch_size=16"
UNTRACKED = "tracking.enabled=false progress=false"
BASE = {
    "evaluate": f"{LINK} figures=false",
    "train": f"{LINK} figures=false {SHORT} training.validation_size=16 test_snr_db=[]",
    "precode": "input=problem.npz",
    "draw": f"N={N} K={K} channels=4 snr_db=8 progress=false",
    "score": f"input=solved.npz model=ide2net snr_db=8 {UNTRACKED} figures=false",
    "plot": "results=old/run style.dpi=50",
    "merge": "results=[old/shard0,old/shard1]",
    "verify": "run=old/shard0",
}
OFDM = "waveform=ofdm waveform.fft_size=32 waveform.subcarriers=20 simulation.max_channels=2"
CARRIER = "waveform=nr waveform.bandwidth_mhz=5 waveform.fft_size=256"
NR = f"{CARRIER} simulation.max_channels=2"
FILTER = f"{NR} frontend=butterworth"
WIDE = "waveform.bandwidth_mhz=20 waveform.fft_size=1024"
PANEL = "channel.rows=2 channel.test_size=8"
FILE = "channel.path=problem.npz channel.variable=H channel.axes=[sample,user,antenna]"
TABLE = "channel.path=h.csv channel.variable=null channel.axes=[sample,antenna] N=null"
WIDEBAND = f"{OFDM} channel.path=paths.npz"
BLOCKS = "simulation.max_channels=768"  # three of them
PRECISE = f"{BLOCKS} simulation.precision=10 simulation.min_channels=256"
FALTERING = "training.epochs=6 training.learning_rate=1e-9"
# What a choice needs to run at all, or quickly; and where a key's effect depends on the numbers.
SET_UP = {
    "alphabet=custom": "alphabet.points=[1,-1]",
    "channel=file": FILE,
    **{f"channel={name}": PANEL for name in ("uma", "umi", "rma")},
    "code=ldpc": "code.length=32 snr_db=4",
    "frontend=butterworth": NR,
    "frontend=table": f"{NR} frontend.table=[[0,0],[5,40]]",
    "model=c3po": "alphabet=8psk",
    "model=gemm": "model.iterations=30",
    "model=ide2net_shaped": FILTER,
    "model=msm": "modulation=qpsk",
    "model=qcm": OFDM,
    "model=zf_shaped": FILTER,
    "model=zf_sigma_delta": OFDM,
    "waveform=nr": NR,
    "waveform=ofdm": OFDM,
    "waveform": "model=ide2net_plus T=5",
    "frontend": f"model=ide2net_plus T=5 {NR}",
    "precode waveform": "model=zf input=wideband.npz",
    "precode frontend": f"model=zf input=wideband.npz {CARRIER}",
    "draw waveform": "channels=1",
    "draw frontend": f"channels=1 {CARRIER}",
    "draw code": "channels=1",
    **{f"score {key}": "" for key in ("shards", "code", "frontend")},
    "score kernels": f"model=mrt model._target_={__name__}.TwoForms",
    "score simulation.precision": "simulation.precision=0.001",
    "score simulation.min_channels": "simulation.precision=10 simulation.min_channels=256",
    "score simulation.stop_early": "simulation.precision=10 simulation.min_channels=256",
    "score quantised": "variables.x=weak",
    "score target_ber": "snr_db=[-6,-4,-2,0,2,4,6,8]",
    "code": "simulation.max_channels=2",
    "train weights": "T=5",
    "style.ber_floor": "results=old/networks",
    "model.measure_norm": "channel=kronecker channel.antenna_correlation=0.9",
    "callbacks": FALTERING,
    "trainer": "training.steps_per_epoch=2",
    "trainer=cpu": "training.steps_per_epoch=2",
    "trainer=gpu": "trainer.accelerator=cpu",
    "shards": BLOCKS,
    "target_ber": "snr_db=[-6,-4,-2,0,2,4,6,8]",
    "simulation.min_channels": PRECISE,
    "simulation.stop_early": PRECISE,
    "callbacks.early_stopping.monitor": FALTERING,
    "callbacks.early_stopping.patience": FALTERING,
    "channel.ill_conditioned": "channel.max_condition=2.5",
    "channel.blocked": "channel.variable=blocked",
    "waveform.bandwidth_mhz": "waveform.fft_size=512",
    "waveform.spacing_khz": "waveform.fft_size=512",
    "frontend=butterworth frontend.lte": f"{WIDE} frontend.order=12",
    "frontend=table frontend.lte": f"{WIDE} frontend.table=[[0,0],[10,0],[11,60]]",
    "model.output": "model.alpha=0.8 weights=untrained T=3",
}
OTHER_CHOICE = {
    "model": "nno_c2po",
    "modulation": "qpsk",
    "alphabet": "2bit",
    "channel": "rician",
    "receiver": "decision receiver.coherence=8",
    "waveform": "ofdm waveform.fft_size=256 waveform.subcarriers=132",
    "code": "ldpc code.length=32",
    "csi": "pilots",
    "frontend": "butterworth",
    "training": "ste",
    "trainer": "cpu trainer.accumulate_grad_batches=2",
    "callbacks": "early_stopping",
}
# Another value, where doubling a number or turning a switch does not give one.
OTHER = {
    "T": 5,
    "weights": "untrained",
    "train weights": "pretrained",
    "plot results": "old/networks",
    "training.validation_size": 1024,
    "model=nno_c2po model.frozen": ["tau"],
    "refine": "mse",
    "sweeps": 1,
    "seed": 1,
    "epsilon": 0.1,
    "metrics": ["rate"],
    "reference": "mrt",
    "target_ber": 0.25,
    "target_bler": 0.3,
    "precoders": ["mrt"],
    "shard": 1,
    "test_snr_db": [3],
    "mix": [{"K": 3}],
    "input": "other.npz",
    "score input": "own.npz",
    "channels": 8,
    "vectors_per_channel": 3,
    "variables.x": "y",
    "variables.H": "G",
    "variables.s": "t",
    "axes.H": ["sample", "antenna", "user"],
    "axes.s": ["user", "sample"],
    "results": ["older/shard0", "older/shard1"],
    "x": "epsilon",
    "study": "quick",
    "curves": [{"name": "ide2net", "label": "mine"}],
    "table_snr_db": 8,
    "style.notes": True,
    "run": "old/shard0/absent",
    "style.title": "BER",
    "style.ber_floor": 0.01,
    "simulation.precision": 10,
    "simulation.noise": "counted",
    "simulation.vectors_per_channel": 3,
    "training.estimator": {"es": "ste", "ste": "es", "soft": "es"},
    "training.objective": "iui",
    "training.coordinates": "raw",
    "training.optimizer": "sgd",
    "training.schedule": "constant",
    "training.tenfold_every": 1,
    "training.min_learning_rate": 0.1,
    "training.gradient_clip": 1e-9,
    "training.surrogate_width": 0.5,
    "training.aclr_db": 40,
    "training.slope": [2, 3],
    "training.rounding_penalty": 20,
    "trainer.accelerator": "tpu",
    "device": "meta",
    "callbacks.early_stopping._target_": "absent.EarlyStopping",
    "callbacks.early_stopping.monitor": "loss",
    "callbacks.early_stopping.patience": 1,
    "alphabet.points": [1, -1, [0, 1]],
    "channel.antenna_correlation": 0.3,
    "channel.user_correlation": 0.3,
    "channel.sector_degrees": 30,
    "channel.rows": 1,
    "channel.columns": 1,
    "channel.polarisation": "single",
    "channel.normalise": "matrix",
    "channel.test_size": 4,
    "channel.train_size": 4,
    "channel.seed": 1,
    "channel.path": "other.npz",
    "channel.axes": ["sample", "sample", "antenna"],
    "channel.variable": "G",
    "channel.imag_variable": "second",
    "channel.delay_variable": "tau",
    "channel.max_condition": 1.5,
    "channel.ill_conditioned": "drop",
    "channel.blocked": "drop",
    "channel.empty_subcarriers": "drop",
    "channel.skip_rows": 2,
    "channel.skip_columns": 1,
    "receiver.pilots": 2,
    "waveform.subcarriers": 24,
    "waveform.bins": "-12..7",
    "waveform.spacing_khz": 15,
    "waveform.prefix": 2,
    "waveform.limit": "fr2",
    "waveform.training_size": 16,
    "code.rate": 0.75,
    "code.iterations": 1,
    "csi.pilots": 8,
    "csi.adc_bits": 1,
    "csi.speed_kmh": 60,
    "csi.carrier_ghz": 7,
    "csi.calibration_db": 1,
    "csi.calibration_degrees": 10,
    "frontend.cutoff_mhz": 2,
    "frontend.backoff_db": 3,
    "frontend.table": [[0, 0], [5, 20]],
    "frontend.power_dbm": 30,
    "frontend.station": "local_area",
    "frontend.unit": "kHz",
    "frontend.column": 3,
    "frontend.quantity": "power",
    "frontend.carrier_ghz": 0.002,
    "model.T": 5,
    "model.iterations": 2,
    "model.alpha": 0.5,
    "model.beta": "adaptive",
    "model.beta0": 0.3,
    "model.output": {"last": "damped", "damped": "last"},
    "model.frozen": ["gamma"],
    "model.gamma": 0.5,
    "model.rho": 1.1,
    "model.tau": 0.01,
    "model.gain": 0.5,
    "model.level": 0.3,
    "model=zf_shaped model.mu": 0.5,
    "model.band_weight": 0.02,
    "model.flat_weight": 0.2,
    "model.clip_db": 3,
    "model.sharpness": 3,
    "model.kappa": 0.2,
    "model.kappa_2": 0.2,
    "model.omega": 0.3,
    "model.tries": 8,
    "model.rank": 2,
    "model.draws": 1,
    "model.tolerance": 0.5,
    "model.max_sweeps": 1,
}
# What a key needs of the others, and is refused or named without. It may begin with a command.
NEEDS = {
    "sweeps": "refine=mse",
    "precode seed": f"model=mrt model._target_={__name__}.RandomStart",
    "precode modulation": "model=msm input=psk.npz modulation=8psk",
    "precode stream": f"model=zf input=wideband.npz {CARRIER}",
    "precode receiver": "model=ide2net_plus input=blocks.npz",
    "score shard": "shards=2",
    "score seed": "simulation.noise=counted",
    "shard": f"shards=2 {BLOCKS}",
    "target_bler": "model=zf_inf code=ldpc code.length=32 snr_db=[2,3,4,5,6,7,8] target_bler=0.5",
    "axes.H": "input=square.npz axes.H=[sample,user,antenna] axes.s=[sample,user]",
    "axes.s": "input=square.npz axes.H=[sample,user,antenna] axes.s=[sample,user]",
    "training.tenfold_every": "training.schedule=tenfold",
    "training.aclr_db": f"model=ide2net_plus {FILTER} training.validation_size=1",
    **{
        f"training.{key}": "training=es" for key in ("pairs", "deviation", "smoothing", "tempering")
    },
    "training.surrogate_width": "training=ste",
    "training.slope": "training=soft",
    "training.rounding_penalty": "training=soft",
    "channel.taps": OFDM,
    "channel.columns": "N=null channel.columns=2",
    "channel.train_size": "train channel.train_size=8",
    "channel.imag_variable": "channel.variable=first",
    "channel.delay_variable": f"{WIDEBAND} channel.axes=[sample,user,tap,antenna]",
    "channel.empty_subcarriers": f"{WIDEBAND} channel.axes=[sample,user,subcarrier,antenna]",
    "channel.skip_rows": TABLE,
    "channel.skip_columns": TABLE,
    "waveform.spacing_khz": f"channel=uma {PANEL}",
    "waveform.limit": "frontend=butterworth",
    "waveform.training_size": "train model=ide2net_plus waveform.training_size=32",
    "csi.told": "epsilon=0.3",
    "csi.delay_ms": "csi.speed_kmh=30",
    "csi.carrier_ghz": "csi.speed_kmh=30",
    "csi.interval": "metrics=[rate]",
    "frontend.smoothness": "frontend.backoff_db=3",
    **{
        f"frontend.{key}": "frontend.table=filter.csv"
        for key in ("unit", "column", "quantity", "carrier_ghz")
    },
    "model.tied": "train",
    "model.frozen": "train",
    "model=gemm model.block_gain": "receiver=decision receiver.coherence=8",
    "model.sectors": "weights=untrained modulation=8psk",
    "model.block_gain": "weights=untrained receiver=decision receiver.coherence=8",
}
# Here the other value is only ever refused or named.
FIXED = {
    *(f"model=ide2net_shaped model.{key}" for key in ("in_turn", "block_gain", "tries")),
    "callbacks=early_stopping callbacks.early_stopping._target_",
    # tests/training/test_devices.py has a second device for these.
    "evaluate device",
    "trainer=cpu trainer.accelerator",
    "trainer=cpu trainer.devices",
    "trainer=gpu trainer.accelerator",
    # The file decides these. tests/cli/test_score.py gives them to draw.
    *(f"score {key}" for key in ("N", "K", "epsilon", "target_bler", "metrics", "device")),
    *(f"score {group}" for group in GROUPS),
    "score simulation.max_channels",
    "score simulation.vectors_per_channel",
    "plot study",
    "verify run",
}
MEASURED = """ber ber_high status mse channels vectors ill_conditioned ratio snr_needed_db bler
    coded_ber coded_snr_needed_db aclr_db aclr_limit_db mask_margin_db rate rate_net"""


def is_group(key):
    return "." not in key and (CONF / key).is_dir()


@cache
def composed(command, choices):
    with composer(command) as hydra:
        return hydra.compose_config(command, list(choices), RunMode.RUN)


def configured(command, line):
    """Compose a command line. Hydra is slow, so it makes only the choices, and each set once."""
    words = dict(word.split("=", 1) for word in line.split())
    choices = tuple(f"{key}={value}" for key, value in words.items() if is_group(key))
    config = copy.deepcopy(composed(command, choices))
    for key, value in words.items():
        if not is_group(key):
            put(config, key, OmegaConf.from_dotlist([f"value={value}"]).value)
    return config


def put(config, key, value):
    OmegaConf.update(config, key, value, merge=False, force_add=True)
    config.hydra.overrides.task.append(f"{key}=typed")


def leaves(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        elif key != "name":  # which is the choice itself
            yield prefix + key


def look_up(table, place, key, default=None):
    """A table's entry for a key. One for the key in this command or choice comes first."""
    return table.get(f"{place} {key}", table.get(key, default))


def other_value(place, key, value):
    if (other := look_up(OTHER, place, key)) is not None:
        return other[value] if isinstance(other, dict) else other
    if isinstance(value, bool):
        return not value
    assert isinstance(value, int | float) and value, f"Give {key} another value in OTHER."
    return 2 * value


def results_in(out):
    """What was computed, without the columns that only repeat the settings."""
    found = [path.read_bytes() for path in sorted(out.glob("*.png"))]
    found += [path.read_bytes() for path in out.glob("table.md")]
    if (out / "ber.csv").exists():
        found.append(pd.read_csv(out / "ber.csv").filter(MEASURED.split()).dropna(axis=1).to_csv())
    if (out / "precoded.npz").exists():
        found += [array.tobytes() for array in np.load(out / "precoded.npz").values()]
    if (out / "problems.mat").exists():
        found.append((out / "problems.mat").read_bytes())
    return found


class Jobs:
    """Runs jobs, and returns their results, or None after a refusal, and what they warned of."""

    def __init__(self, caplog, monkeypatch):
        self.caplog = caplog
        self.numbers = itertools.count()
        self.tracked = []
        monkeypatch.setattr(Run, "metrics", lambda run, points: self.tracked.extend(points))
        self.unchanged = cache(lambda command, line: self.run(command, configured(command, line)))

    def run(self, command, config):
        out = Path(f"out{next(self.numbers)}")
        self.caplog.clear()
        self.tracked.clear()
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            try:
                job = Reader(command, defaults_of(command), []).read(config, config.hydra)
                run_command(command, job, out)
            except InputError as error:
                return None, {str(error)}
        # A short training may keep its starting weights, so those of each epoch count too.
        epochs = [point for point in self.tracked if "/layer_" in point[0] or point[0] == "val_ber"]
        logged = {note.message for note in self.caplog.records if note.levelno >= logging.WARNING}
        return [*results_in(out), *epochs], logged | {str(note.message) for note in warned}

    def effect(self, command, line, key, place=None):
        """Give the key another value, and say what comes of it."""
        before, said_before = self.unchanged(command, line)
        config = configured(command, line)
        if is_group(key):
            config = configured(command, f"{line} {key}={OTHER_CHOICE[key]}")
        else:
            put(config, key, other_value(place, key, OmegaConf.select(config, key)))
        after, said = self.run(command, config)
        news = " ".join(said - said_before)
        if after is None:
            return f"is refused: {news}" if news else f"is refused in any case: {said}"
        if after != before:
            return f"changes, but is named: {news}" if f"{key} has no effect" in news else "changes"
        return "is named" if re.search(rf"\b{key}\b", news) else "is ignored"

    def faults(self, command, choice, key):
        """Yield what is wrong with a key of a command, or with an option of a choice."""

        def line_in(command):
            group = choice.partition("=")[0]
            # Zero forcing is the quickest, and serves every link.
            model = "model=zf" if command == "evaluate" and group not in ("", "model") else ""
            set_up = f"{SET_UP.get(choice, '')} {look_up(SET_UP, place, key, '')}"
            return f"{BASE[command]} {model} {choice} {set_up}"

        place = choice or command
        line = line_in(command)
        effect = self.effect(command, line, key, place)
        if effect.startswith(("is named", "is refused:")):
            if f"{place} {key}" in FIXED:
                return
            # Stored weights refuse other values of their scalars.
            usual = "weights=untrained" if key.startswith("model.") else ""
            needs = look_up(NEEDS, place, key, usual)
            if needs.partition(" ")[0] in COMMANDS:
                command, _, needs = needs.partition(" ")
            line = f"{line_in(command)} {needs}"
            effect = self.effect(command, line, key, place)
        if effect != "changes":
            yield f"{key} {effect} ({command} {line.removeprefix(BASE[command]).strip()})"


class TwoForms(ZfInf):
    """Its kernel differs from its torch form, as ours do not in the x that score looks at."""

    def fast(self, s, state, noise_var):
        return super().fast(s, state, noise_var)._replace(beta=None)


class RandomStart(torch.nn.Module):
    """A user's network, whose weights follow from the seed."""

    def __init__(self):
        super().__init__()
        self.turn = torch.nn.Parameter(torch.randn(N, dtype=torch.complex64))
        self.project = Projection()

    def forward(self, s, H, noise_var):
        return self.project(self.turn * (H.mH @ s[..., None])[..., 0])


@pytest.fixture
def jobs(caplog, monkeypatch):
    # These take much of a tiny job's time, and either repeat themselves or decide no result.
    monkeypatch.setattr("ide2net.runs.folder.environment", cache(environment))
    monkeypatch.setattr("ide2net.cli.commands.evaluate.summary", lambda *_, **__: "")
    monkeypatch.setattr("ide2net.cli.commands.evaluate.track_results", lambda *_: None)
    monkeypatch.setattr("ide2net.cli.commands.evaluate.if_drawable", lambda draw: [])
    monkeypatch.setattr("ide2net.cli.commands.plot.plot_parameters", lambda *_: [])
    monkeypatch.setattr(logging.getLogger("ide2net"), "propagate", True)
    shutil.copytree(DATA / "format_1", "old")
    shutil.copytree(DATA / "format_2", "older")
    for seed, name in enumerate(("problem.npz", "other.npz")):
        s, H = problem(32, K, N, seed)
        blocked = np.concatenate([H, 0 * H[:1]])
        np.savez(name, s=s, H=H, t=s[::-1], G=H[::-1], first=H.real, second=H.imag, blocked=blocked)
    s, H = problem(768, K, N)
    x, y = (Projection()(torch.from_numpy(r[:, None] @ H.conj())).numpy() for r in (s, s + 0.3))
    G = 0.95 * H
    t = np.concatenate([s[:-1], 1j * s[-1:]])
    np.savez("solved.npz", s=s, H=H, x=x, y=y, weak=0.9 * x, G=G, t=t)
    np.savez("own.npz", s=s, H=H, x=y)
    s, H = problem(K, K, K)
    np.savez("square.npz", s=s, H=H)
    s, H = problem(132, K, N)
    np.savez("wideband.npz", s=s, H=H)
    np.savez("psk.npz", s=psk(4, 8, K), H=H[:8])
    np.savez("blocks.npz", s=s[:8], H=H[:1])
    paths = problem(8, K, 21 * N)[1].reshape(8, K, 21, N)
    paths[:, :, 0] = 0
    np.savez("paths.npz", H=paths, tau=1e-7 * np.arange(21))
    np.savetxt("h.csv", problem(1, 32, N)[1][0], delimiter=",")
    Path("filter.csv").write_text("MHz,S21,S31 phase\n0,1,1\n3,0.9,0.5\n5000,0.01,0.1\n")
    return Jobs(caplog, monkeypatch)


def is_incidental(key):
    return key in INCIDENTAL or key.partition(".")[0] in INCIDENTAL


@pytest.mark.parametrize("command", COMMANDS)
def test_each_key_of_a_command(jobs, command):
    defaults = defaults_of(command)
    keys = [key for key in defaults if is_group(key)]
    keys += leaves({key: value for key, value in defaults.items() if not is_group(key)})
    faults = []
    for key in itertools.filterfalse(is_incidental, keys):
        faults += jobs.faults(command, "", key)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("group", GROUPS)
def test_each_option_of_each_choice(jobs, group):
    command = "evaluate" if group in defaults_of("evaluate") else "train"
    faults = []
    for path in sorted((CONF / group).glob("*.yaml")):
        choice = f"{group}={path.stem}"
        # The options that a choice takes from another, as umi does from uma, are tested there.
        written = OmegaConf.to_container(OmegaConf.load(path))
        written.pop("defaults", None)
        options = written.get(group, written)  # a file may set keys of other groups too
        if group == "training":  # whose options are in the schema
            options = defaults_of(command)[group] | options
        for key in itertools.filterfalse(is_incidental, leaves(options, f"{group}.")):
            faults += jobs.faults(command, choice, key)
    assert not faults, "\n".join(faults)


def test_an_option_of_a_model_that_is_not_among_the_precoders_is_named(jobs):
    line = f"{BASE['evaluate']} precoders=[zf]"
    assert jobs.effect("evaluate", line, "model.beta") == "is named"


def test_the_library_names_an_option_that_its_estimator_lacks(caplog):
    brief = {"epochs": 1, "steps_per_epoch": 1, "validation_size": 4, "progress": False}
    train({"name": "ide2net", "T": 2}, N=N, K=K, estimator="ste", pairs=4, **brief)
    assert "pairs has no effect" in caplog.text
