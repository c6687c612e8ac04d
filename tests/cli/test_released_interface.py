"""What programs written against a release rely on. Add to these lists; never take from them."""

import inspect
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from tests.helpers import problem

import ide2net

SYSTEM = "N K modulation alphabet channel receiver seed progress"
# Arguments that may be given by position, then those that are given by name.
CALLS = {
    "precoder": ("name", ""),
    "pretrained": ("name T", ""),
    "load": ("path into", ""),
    "save": ("network path", ""),
    "simulate": ("precoders snr_db epsilon", SYSTEM),
    "train": ("network snr_db epsilon", SYSTEM),
    "read_channels": ("path axes variable", "imag_variable max_gb skip_rows skip_columns"),
    "read_results": ("path", ""),
    "set_threads": ("count", ""),
    "Custom": ("function", "name arrays batched quantised"),
    "Projection": ("alphabet width", ""),
    "Precoded": ("x beta", ""),
}
LAYERED = {"tied": False, "frozen": [], "tries": 1, "T": 20}
INNER_BETA = {"alpha": 0.95, "beta": "fixed", "beta0": None}
SDR = {"rank": 8, "tolerance": 1e-6, "max_sweeps": 5000}
MODELS = {
    **{name: {} for name in ("mrt", "zf", "wf", "mrt_inf", "zf_inf", "wf_inf", "exact")},
    "squid": {"iterations": 50, "gain": None},
    "c1po": {"iterations": 24, "gamma": None, "rho": 1.25},
    "c2po": {"iterations": 24, "tau": None, "rho": 1.25, "tries": 1},
    "nno_c2po": LAYERED | {"tau": 1.8321067811865477, "rho": 1.25},
    "sdr1": SDR,
    "sdrr": SDR | {"draws": 100},
    "ide": INNER_BETA | {"iterations": 100},
    "ide2": INNER_BETA | {"iterations": 100, "gamma": 1.0, "output": "last", "tries": 1},
    "ide2net": INNER_BETA | LAYERED | {"gamma": 1.0, "output": "damped"},
    "ide2net_plus": LAYERED
    | {"gamma": 0.9, "sharpness": None, "kappa": 0.5, "nu": 0.3, "c": 1.0, "omega": 0.6},
}
CHOICES = {
    "model": " ".join(MODELS),
    "modulation": "bpsk qpsk 8psk 16qam 64qam 256qam",
    "alphabet": "1bit 2bit 3bit 4bit 4psk 8psk 16psk psk custom",
    "channel": "rayleigh kronecker rician file",
    "receiver": "genie zf pilot blind",
    "training": "es ste",
    "experiment": "paper layers snr epsilon",
    "launcher": "serial local slurm",
}
DEFAULTS = yaml.safe_load("""
job: &job {out: null, overwrite: false}
choice: &choice
  {<<: *job, T: null, weights: null, refine: null, sweeps: 4,
   model: {name: ide2net}, modulation: {name: 16qam}, alphabet: {name: 1bit}}
link: &link
  <<: *choice
  N: 128
  K: 16
  seed: 0
  epsilon: 0
  threads: null
  progress: true
  channel: {name: rayleigh}
  receiver: {name: genie, coherence: 1}
  launcher: {name: serial}
  tracking: {enabled: true, uri: null, experiment: ide2net}
  simulation:
    {precision: 0.05, min_channels: 2048, max_channels: 200000, stop_early: true, noise: auto,
     vectors_per_channel: null}
lines:
  train:
    <<: *link
    snr_db: 14
    test_snr_db: &grid [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
    training:
      {estimator: es, objective: auto, log_loss: true, coordinates: scaled, epochs: 10,
       steps_per_epoch: 100, batch_size: 100, validation_size: 4096, optimizer: adam,
       learning_rate: 0.035, schedule: linear, tenfold_every: 200, min_learning_rate: 0.0,
       gradient_clip: null, pairs: 16, deviation: 0.1, smoothing: 0.3, tempering: 0.5,
       surrogate_width: null}
  evaluate: {<<: *link, snr_db: *grid, precoders: [], shard: 0, shards: 1}
  precode:
    {<<: *choice, input: null, snr_db: 14, variables: {H: H, s: s}, axes: {H: null, s: null}}
  plot:
    {<<: *job, results: null, x: null, study: null,
     style: {width: 3.5, height: 2.5, font_size: 8, dpi: 300, ber_floor: 1.0e-7, title: null}}
  merge: {<<: *job, results: null}
  verify: {<<: *job, run: null}
  train training=ste receiver=pilot channel=kronecker launcher=local +T=20:
    T: 20
    training:
      {estimator: ste, epochs: 12, steps_per_epoch: 25, learning_rate: 0.02, surrogate_width: 0.1}
    receiver: {coherence: 64, pilots: null}
    channel: {antenna_correlation: 0.6, user_correlation: 0.0}
    launcher: {jobs: -1}
  evaluate channel=rician receiver=blind launcher=slurm alphabet=psk alphabet.phases=6:
    channel: {k_factor_db: 3.0, sector_degrees: 120.0}
    receiver: {coherence: 64}
    launcher:
      {partition: null, account: null, cpus: 2, memory_gb: 4, minutes: 240, jobs: 256, requeues: 3}
  evaluate channel=file alphabet=custom alphabet.points=[1,-1]:
    channel:
      {path: null, axes: null, variable: null, imag_variable: null, normalise: user,
       test_fraction: 0.5, max_condition: 1.0e+4, ill_conditioned: keep, max_gb: 2.0,
       skip_rows: null, skip_columns: null}
""")["lines"]


def within(wanted, found):
    """`found` cut down to the keys of `wanted`."""
    if not isinstance(wanted, dict):
        return found
    return {key: within(value, found[key]) for key, value in wanted.items() if key in found}


@pytest.mark.parametrize("name", CALLS)
def test_names_and_their_arguments(name):
    by_position, by_name = (names.split() for names in CALLS[name])
    owner = getattr(ide2net, name)
    is_module = isinstance(owner, type) and issubclass(owner, torch.nn.Module)
    parameters = dict(inspect.signature(owner.__init__ if is_module else owner).parameters)
    parameters.pop("self", None)
    assert name in ide2net.__all__
    assert list(parameters)[: len(by_position)] == by_position
    assert set(by_name) <= set(parameters)


def test_errors_and_warnings():
    assert issubclass(ide2net.InputError, ValueError)
    assert issubclass(ide2net.DivergenceError, RuntimeError)
    assert issubclass(ide2net.MismatchWarning, UserWarning)


@pytest.mark.parametrize("line", DEFAULTS)
def test_config_keys_and_their_defaults(cli, line):
    config = yaml.safe_load(cli(f"{line} --cfg job").out)
    assert within(DEFAULTS[line], config) == DEFAULTS[line]


def test_groups_and_their_choices(cli):
    offered = dict(
        line.split(": ", 1) for line in cli("train --help").out.splitlines() if ": " in line
    )
    for group, choices in CHOICES.items():
        assert set(choices.split()) <= set(offered[group].split())


@pytest.mark.parametrize("name", MODELS)
def test_each_precoders_options(name):
    listed = Path(__file__).parents[2] / f"conf/model/{name}.yaml"
    assert within(MODELS[name], yaml.safe_load(listed.read_text(encoding="utf-8"))) == MODELS[name]
    shared = {"alphabet": "1bit", "refine": None, "sweeps": 4, "modulation": "16qam"}
    spelled_out, inputs = ide2net.precoder(name, **MODELS[name], **shared), problem(4, 2, 8)
    assert isinstance(spelled_out, ide2net.Precoder) and isinstance(spelled_out, torch.nn.Module)
    np.testing.assert_array_equal(
        spelled_out(*inputs, 0.1).x, ide2net.precoder(name)(*inputs, 0.1).x
    )


def test_the_library_takes_the_keys_of_simulation_and_training():
    system = {"N": 8, "K": 2, "progress": False, "receiver": {"name": "pilot", "coherence": 4}}
    brief = {"epochs": 1, "steps_per_epoch": 1, "validation_size": 1e1}
    untrained = ide2net.precoder("ide2net", T=2)
    assert untrained.gamma.tolist() == [1, 1]
    assert ide2net.train(untrained, **system, **DEFAULTS["train"]["training"] | brief) is untrained
    sampling = DEFAULTS["train"]["simulation"] | {"max_channels": 1e1}
    rows = ide2net.simulate({"p": untrained}, **system, **sampling)
    columns = """precoder layers snr_db epsilon ber ber_low ber_high status ser mse iui channels
        vectors N K modulation alphabet channel normalisation receiver coherence ill_conditioned
        noise seed model options train_snr_db train_seed format_version"""
    assert set(columns.split()) <= set(rows)
    assert (rows.channels[0], rows.receiver[0]) == (10, "pilot(2)")


SUBCLASS = """
import ide2net

class Named:  # apart, or the name would stay on the list of precoders for later tests
    name = "matched"

class Matched(Named, ide2net.Precoder):
    uses_noise, needs_inverse, one_bit_only = False, True, True

    def definition(self, s, H, noise_var):
        return self.project(s @ H.conj())
"""


def test_a_subclass_of_precoder_with_its_yaml(cli, no_figures):
    Path("mine/model").mkdir(parents=True)
    Path("mine/released_subclass.py").write_text(SUBCLASS)
    config = "_target_: released_subclass.Matched\nname: matched\nrequires: [inverse, one_bit]\n"
    Path("mine/model/matched.yaml").write_text(config)
    line = "EVALUATE --config-dir mine model=matched snr_db=14"
    cli(f"{line} precoders=[mrt] out=run")
    ber = ide2net.read_results("run").set_index("precoder").ber
    assert ber["matched"] == pytest.approx(ber["mrt"])
    assert "K ≤ N" in cli.refuses(f"{line} K=32")


def test_logged_models_find_their_loader():
    from ide2net.tracking import _load_pyfunc  # the name that MLflow has stored with each model

    ide2net.save(ide2net.precoder("ide2net", T=2), "weights.json")
    s, H = problem(3, 2, 8)
    assert _load_pyfunc("weights.json").predict({"s": s, "H": H, "noise_var": 0.1})["x"].shape == (
        3,
        8,
    )
