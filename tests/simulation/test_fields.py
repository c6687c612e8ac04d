"""Another value of each field of the system reaches the results and the weights."""

import json
from dataclasses import dataclass

import pytest

import ide2net
from ide2net.channels.fading import Rayleigh
from ide2net.choices.fields import FIELDS, USUAL_WHERE_ABSENT, Field
from ide2net.formats.results import write_table
from ide2net.link.fields import GROUPS, KEYS
from ide2net.link.stage import Stage
from ide2net.simulation import system

NR = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
# For each field: another value, how its label begins, and what it needs of the other fields.
OTHER = {
    "N": (12, "12", {}),
    "K": (3, "3", {}),
    "modulation": ("qpsk", "qpsk", {}),
    "alphabet": ("2bit", "2bit", {}),
    "channel": ("rician", "rician", {}),
    "receiver": ("zf", "zf", {}),
    "waveform": (NR, "nr", {"channel": "taps", "receiver": "genie"}),
    "code": ({"name": "ldpc", "length": 32}, "ldpc", {}),
    "csi": ("pilots", "pilots", {}),
    "frontend": ("butterworth", "butterworth", {"waveform": NR}),
}
SMALL = {"N": 8, "K": 2, "snr_db": 8, "progress": False}
BRIEF = {"epochs": 1, "steps_per_epoch": 2, "batch_size": 8, "validation_size": 8, "pairs": 2}


def simulate(**link):
    return ide2net.simulate({"p": "zf"}, max_channels=4, **SMALL | link)


@pytest.mark.slow
@pytest.mark.parametrize(
    "key", [pytest.param(key, marks=[pytest.mark.sionna] * (key == "code")) for key in KEYS]
)
def test_another_value_reaches_the_results(key, tmp_path):
    value, label, link = OTHER[key]
    write_table(tmp_path / "ber.csv", simulate(**link, **{key: value}))
    row = ide2net.read_results(tmp_path).iloc[0]
    assert str(row[key]).startswith(label)
    assert row.mse != simulate(**link).mse[0]


@pytest.mark.slow
@pytest.mark.parametrize("key", [field.key for field in FIELDS if field.shapes_weights])
def test_another_value_reaches_the_training_and_the_weights(key, tmp_path):
    from pytorch_lightning.callbacks import LambdaCallback

    def train(**link):
        losses = []

        def note_loss(trainer, module):
            losses.append(float(trainer.callback_metrics["loss"]))

        callback = LambdaCallback(on_train_epoch_end=note_loss)
        network = {"name": "ide2net_plus", "T": 2}
        return ide2net.train(network, callbacks=callback, **SMALL | BRIEF | link), losses

    value, label, link = OTHER[key]
    network, losses = train(**link, **{key: value})
    assert losses != train(**link)[1]
    ide2net.save(network, tmp_path / "weights.json")
    stored = json.loads((tmp_path / "weights.json").read_text())["system"]
    assert str(stored["labels"][key]).startswith(label)
    assert str(system.System(**{k: stored[k] for k in KEYS if k in stored}).labels()[key]) == str(
        stored["labels"][key]
    )


@pytest.mark.parametrize("shapes_weights", [True, False])
def test_a_new_field_gets_its_column(monkeypatch, tmp_path, shapes_weights):
    @dataclass(frozen=True)
    class Relay(Stage):
        name = "relay"
        hops: int = 2

    field = Field("relay", "none", is_optional=True, shapes_weights=shapes_weights)
    monkeypatch.setattr(system, "FIELDS", (*FIELDS, field))
    monkeypatch.setattr(system, "KEYS", (*KEYS, "relay"), raising=False)
    monkeypatch.setattr(system, "GROUPS", (*GROUPS, "relay"), raising=False)
    monkeypatch.setattr(system, "USUAL_WHERE_ABSENT", USUAL_WHERE_ABSENT | {"relay": "none"})
    monkeypatch.setattr(system.System, "relay", Relay(), raising=False)
    write_table(tmp_path / "ber.csv", simulate())
    assert ide2net.read_results(tmp_path).relay[0] == "relay(hops=2)"


def test_a_channels_own_column_is_kept():
    class Indoors(Rayleigh):
        def result_columns(self):
            return super().result_columns() | {"floors": 3}

    assert simulate(channel=Indoors()).floors[0] == 3


def test_a_link_key_in_one_entry_is_named_as_without_effect():
    entry = {"name": "zf", "alphabet": "2bit"}
    with pytest.warns(ide2net.MismatchWarning, match="alphabet of a single entry has no effect"):
        rows = ide2net.simulate({"zf": entry}, N=8, K=2, max_channels=16, progress=False)
    assert rows.alphabet[0] == "1bit"
