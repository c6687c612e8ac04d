"""The metrics of operations, time and power."""

import math
import warnings

import numpy as np
import pytest
import torch
from torch import nn

import ide2net
from ide2net.choices.registry import is_built_in
from ide2net.cli.summary import summary
from ide2net.kernels.simd.threads import thread_count
from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS
from ide2net.simulation.agreement import differing_columns
from ide2net.simulation.metrics import timing
from ide2net.simulation.metrics.base import METRICS, Metric

SMALL = {"N": 8, "K": 2, "max_channels": 16, "progress": False}
# 132 subcarriers at 30 kHz. The DACs run at 30.72 MHz, and a symbol has 72 + 1024 samples.
CARRIER = {"waveform": {"name": "nr", "bandwidth_mhz": 5, "fft_size": 1024}}
CARRIER |= SMALL | {"max_channels": 2, "vectors_per_channel": 1}
AMPLIFIER = {"name": "butterworth", "backoff_db": 8, "power_dbm": 40}


def row_of(precoder, metrics="operations", **options):
    return ide2net.simulate({"p": precoder}, metrics=metrics, **SMALL | options).iloc[0]


class Mlp(nn.Module):
    """A matched filter, and then an MLP on the real and imaginary parts of all antennas."""

    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(16, 40), nn.ReLU(), nn.Linear(40, 16))

    def forward(self, s, H, noise_var):
        matched = torch.view_as_real((s[:, None] @ H.conj())[:, 0])
        signs = self.layers(matched.flatten(1)).sign().unflatten(1, (8, 2))
        return torch.view_as_complex(signs) / 4


def test_a_users_mlp_matches_the_count_on_paper():
    row = row_of(Mlp())
    real_multiplications = 16 * 40 + 40 * 16
    assert row.multiplications == 8 * 2 + real_multiplications / 4 + 8 / 2
    assert row.channel_multiplications == 0
    assert row.parameters == (16 * 40 + 40) + (40 * 16 + 16)
    assert row.not_counted == ""


def test_a_users_inverse_counts_once_for_a_channel():
    def own_zf(s, H, noise_var):
        W = H.mH @ torch.linalg.inv(H @ H.mH)
        return (W @ s[..., None])[..., 0] / 4

    row = row_of(ide2net.Custom(own_zf, arrays="torch", quantised=False))
    assert row.multiplications == 8 * 2 + 8 / 2
    assert row.channel_multiplications == 2 * (2 * 2 * 8) + 2**3


def test_one_of_ours_inside_a_users_network_is_counted_in_its_torch_form():
    class Wrapper(nn.Module):
        def __init__(self):
            super().__init__()
            self.inner = ide2net.precoder("ide2", iterations=10)

        def forward(self, s, H, noise_var):
            return self.inner(s, H, noise_var).x

    extra = row_of(Wrapper()).multiplications - row_of({"name": "ide2", "T": 10}).multiplications
    assert 16 <= extra < 2 * 16  # the public call also forms Hx, for its β


def in_numpy(s, H, noise_var):
    x = H.conj().T @ s
    return (np.sign(x.real) + 1j * np.sign(x.imag)) / 4


@pytest.mark.parametrize(
    ("precoder", "reason"),
    [(in_numpy, "NumPy"), ("sdr1", "solver"), ({"name": "zf", "refine": "mse"}, "local search")],
)
def test_what_cannot_be_counted_is_not_known(precoder, reason, tmp_path):
    rows = ide2net.simulate({"p": precoder, "zf": "zf"}, metrics="operations", **SMALL)
    rows.to_csv(tmp_path / "ber.csv", index=False)
    rows = ide2net.read_results(tmp_path)
    assert math.isnan(rows.multiplications[0]) and math.isnan(rows.operations[0])
    assert reason in rows.not_counted[0]
    assert rows.multiplications[1] > 0
    assert math.isnan(rows.parameters[0]) == (precoder is in_numpy)
    assert "not known" in summary(rows) and reason in summary(rows)


def test_tries_multiply_the_work_on_a_vector_alone():
    once = row_of({"name": "ide2", "T": 5})
    thrice = row_of({"name": "ide2", "T": 5, "tries": 3})
    assert thrice.multiplications == 3 * once.multiplications
    assert thrice.channel_multiplications == once.channel_multiplications
    assert "tries" in thrice.not_counted


@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
def test_a_block_of_vectors_is_counted_for_one_of_them():
    alone = row_of({"name": "ide2net_plus", "T": 5})
    in_block = row_of({"name": "ide2net_plus", "T": 5}, receiver={"name": "blind", "coherence": 8})
    assert in_block.multiplications == pytest.approx(alone.multiplications, rel=0.3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
def test_every_torch_form_of_ours_is_known_to_the_counter():
    def ours(registry):
        names = [name for name in registry.names() if is_built_in(registry.find(name))]
        return {name: name for name in names if name not in ("msm", "c3po")}  # which need PSK

    rows = ide2net.simulate(ours(PRECODERS), metrics="operations", **SMALL | {"N": 4})
    solvers = {"exact", "sdr1", "sdrr"}
    assert set(rows.model[rows.multiplications.isna()]) == solvers
    with_eigenvalues = {"admm", "ide"}
    assert set(rows.model[rows.channel_multiplications.isna()]) == solvers | with_eigenvalues

    link = CARRIER | {"frontend": "butterworth"}
    rows = ide2net.simulate(ours(OFDM_PRECODERS), metrics="operations", **link)
    assert set(rows.model[rows.operations.isna()]) == {"qcm"}


def test_the_costs_change_no_other_result():
    def dithered(s, H, noise_var):
        return ide2net.Projection()((s[:, None] @ H.conj())[:, 0] + torch.randn(len(s), 8))

    def ber(metrics):
        torch.manual_seed(0)
        precoder = ide2net.Custom(dithered, arrays="torch", batched=True)
        return row_of(precoder, metrics).ber

    assert ber(["operations", "time"]) == ber([])


def test_the_time_is_for_one_vector_on_one_thread(monkeypatch):
    clock = {"seconds": 0.0, "threads": set()}

    class Slow(ide2net.Precoder):
        def definition(self, s, H, noise_var):
            clock["seconds"] += 1e-3 * s.shape[0] * s.shape[1]
            clock["threads"].add((thread_count(), torch.get_num_threads()))
            return self.project(s @ H.conj())

    def read_clock():
        assert clock["threads"] == {(1, 1)}
        return clock["seconds"]

    monkeypatch.setattr(timing, "perf_counter", read_clock)
    Slow.name = "slow"  # only now, or it would join the registry
    threads = thread_count()
    assert row_of(Slow(), "time", vectors_per_channel=3).microseconds == 1000
    assert thread_count() == threads


def test_the_time_says_what_ran():
    precoders = {"zf": "zf", "ideal": "zf_inf", "mine": in_numpy}
    rows = ide2net.simulate(precoders, metrics="time", **SMALL)
    assert rows.ran_as.tolist() == ["kernel", "torch", "own code"]
    assert "kernels=false" in summary(rows)
    rows = ide2net.simulate(precoders, metrics="time", kernels=False, **SMALL)
    assert rows.ran_as.tolist() == ["torch", "torch", "own code"]
    assert "kernels=false" not in summary(rows)


def test_the_terminal_repeats_a_precoder_only_where_its_cost_follows_the_snr():
    rows = ide2net.simulate({"a": "zf", "b": "wf"}, [0, 4, 8], metrics="time", **SMALL)
    rows["microseconds"] = [5, 5, 5, 7, 9, 9]
    lines = [line.split()[:3] for line in summary(rows).splitlines() if line.endswith("kernel")]
    assert lines == [["a", "all", "5"], ["b", "0", "7"], ["b", "4", "9"], ["b", "8", "9"]]


def test_times_are_not_compared_but_counts_are():
    rows = ide2net.simulate({"zf": "zf"}, metrics=["operations", "time"], **SMALL)
    assert differing_columns(rows, rows.assign(microseconds=9 * rows.microseconds)) == {}
    more = rows.assign(multiplications=1.1 * rows.multiplications)
    assert differing_columns(rows, more) == {"multiplications": 1}


def test_the_watts_match_a_calculation_by_hand():
    metrics = ["operations", "power", "rate"]
    row = row_of("zf", metrics, alphabet="6bit", frontend=AMPLIFIER, **CARRIER)
    symbols_per_second = 30.72e6 / 1096
    dacs = 16 * (1.5e-5 * 64 + 1.5e-12 * 6 * 30.72e6)
    processing = (row.operations + row.channel_operations / 14) * symbols_per_second / 2e12
    amplifiers = 10 / (math.pi / 4 * 10 ** (-8 / 20))
    watts = (dacs + processing + amplifiers) / 0.81
    expected = [dacs, processing, amplifiers, 0.19 * watts, watts]
    columns = ["dac_watts", "processing_watts", "amplifier_watts", "supply_watts", "watts"]
    assert row[columns].tolist() == pytest.approx(expected)
    assert row.bits_per_joule == pytest.approx(row.rate_net * 2 * 132 * symbols_per_second / watts)
    assert row.bits_per_joule_low < row.bits_per_joule < row.bits_per_joule_high
    assert row.watts_leave_out == ""


def test_every_constant_is_an_option():
    constants = {
        "dac_static_watts": 1e-3,
        "dac_joules": 1e-9,
        "operations_per_joule": 1e9,
        "supply_efficiency": 0.5,
        "amplifier_efficiency": 0.25,
        "symbols_per_channel": 2,
    }
    metrics = ["operations", {"name": "power", **constants}]
    row = row_of("zf", metrics, frontend=AMPLIFIER | {"backoff_db": 20}, **CARRIER)
    processing = (row.operations + row.channel_operations / 2) * 30.72e6 / 1096 / 1e9
    assert row.watts == pytest.approx(2 * (16 * (2e-3 + 30.72e-3) + processing + 10 / 0.025))


def test_without_an_amplifier_the_watts_say_so():
    precoders = {name: name for name in ("zf", "zf_inf", "qcm")}
    rows = ide2net.simulate(precoders, metrics="power", **CARRIER)
    assert rows.amplifier_watts.isna().all()
    assert (rows.watts_leave_out == "amplifiers").all()
    assert rows.watts[0] == pytest.approx((rows.dac_watts[0] + rows.processing_watts[0]) / 0.81)
    assert rows.watts[1:].isna().all()  # of ideal DACs, and of a search that cannot be counted
    assert "bits_per_joule" not in rows
    assert "leave out the amplifiers" in summary(rows)


@pytest.mark.parametrize(
    ("metric", "link", "message"),
    [
        ("power", {}, "waveform=nr"),
        ("power", {"waveform": "ofdm"}, "waveform=nr"),
        ("power", CARRIER | {"alphabet": "8psk"}, "none of 8psk"),
        ("power", CARRIER | {"frontend": AMPLIFIER | {"backoff_db": -1}}, "saturation"),
        ({"name": "power", "amplifier_efficiency": 0.5}, CARRIER, "needs an amplifier"),
        ({"name": "power", "supply_efficiency": 81}, CARRIER, "metrics.supply_efficiency"),
        ({"name": "time", "repeats": 3}, {}, "metrics.repeats"),
    ],
)
def test_mistakes_are_named(metric, link, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ide2net.InputError, match=message):
        row_of("zf", [metric], **link)


def test_a_users_earlier_metric_keeps_the_name_power(monkeypatch):
    METRICS.names()
    monkeypatch.setattr(METRICS, "_kinds", dict(METRICS._kinds))
    with pytest.warns(UserWarning, match="now means .*Received"):

        class Received(Metric):
            name = "power"

            def by_channel(self, outcome):
                return np.full(len(outcome.block.H), 3.0)

    assert row_of("zf", "power").power == 3
