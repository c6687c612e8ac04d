"""Every pair of features, at a tiny size: it is refused by name, or it obeys what must hold.

No answer is stored, so a new value in FEATURES is tested with all the others at once.
"""

import itertools
import json
import random
import re
import shlex
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.cli import own_precoders
from tests.helpers import problem

import ide2net
from ide2net.link.receivers.estimating import Pilot
from ide2net.link.receivers.oracle import Genie

pytestmark = [
    pytest.mark.slow,
    pytest.mark.sionna,
    pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning"),
    pytest.mark.usefixtures("channel_file"),
]

OFDM = {
    "name": "ofdm",
    "fft_size": own_precoders.FFT_SIZE,
    "subcarriers": own_precoders.SUBCARRIERS,
}
NR = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
ANY_LINK = ("zf", "squid", "ide2net_plus", "function", "module")
OFDM_ONLY = ("qcm", "zf_sigma_delta", "ide2net_shaped", "zf_shaped")
# The first value of each feature is the one that the others are compared with.
FEATURES = {
    "precoder": {name: name for name in (*ANY_LINK, *OFDM_ONLY)},
    "alphabet": {name: name for name in ("1bit", "2bit", "8psk")},
    "modulation": {name: name for name in ("16qam", "qpsk", "8psk")},
    "channel": {
        "file": {
            "name": "file",
            "path": "h.npy",
            "axes": ["drop", "time", "tap", "user", "antenna"],
        },
        "taps": {"name": "taps", "taps": 5},
        "rayleigh": "rayleigh",
        "kronecker": "kronecker",
        "rician": "rician",
        "uma": {"name": "uma", "test_size": 16},
    },
    "receiver": {name: name for name in ("genie", "best", "zf", "pilot", "blind", "decision")},
    "waveform": {
        "narrowband": "narrowband",
        "ofdm": OFDM | {"spacing_khz": 240},
        "prefix": OFDM | {"spacing_khz": 240, "prefix": 1, "bins": ["-12..2", "5..13"]},
        "nr": NR,
    },
    "frontend": {
        "none": "none",
        "butterworth": {"name": "butterworth", "backoff_db": 9},
        "table": {"name": "table", "table": [[0, 0], [2.5, 3], [5, 30]]},
    },
    "code": {"none": "none", "ldpc": {"name": "ldpc", "length": 48}},
    "csi": {
        "gaussian": "gaussian",
        "told": {"name": "gaussian", "told": True, "speed_kmh": 30, "calibration_degrees": 9},
        "pilots": {"name": "pilots", "adc_bits": 2, "pilots": 3},
    },
    "metrics": {"none": [], "rate": ["rate"]},
    "epsilon": {0: 0, 0.1: 0.1},
    "reference": {None: None, "mrt": "mrt"},
}
SPECS = FEATURES | {"waveform": FEATURES["waveform"] | {"fast_nr": NR | {"fft_size": 1024}}}
WIDEBAND = {"ofdm", "prefix", "nr"}
# What cannot run, and the words that must say so.
REFUSALS = [
    ({"csi": {"pilots"}, "epsilon": {0.1}}, "drop epsilon"),
    ({"channel": {"rayleigh", "kronecker", "rician"}, "waveform": WIDEBAND}, "has no delays"),
    ({"precoder": {"squid"}, "alphabet": {"2bit"}}, "1-bit"),
    ({"precoder": {"squid"}, "alphabet": {"8psk"}, "waveform": {"narrowband"}}, "1-bit"),
    ({"precoder": set(OFDM_ONLY), "waveform": {"narrowband"}}, "no narrowband form"),
    ({"precoder": {"zf_sigma_delta", "zf_shaped"}, "alphabet": {"8psk"}}, "needs DACs"),
    (
        {"precoder": {"ide2net_shaped", "zf_shaped"}, "frontend": {"none"}, "waveform": WIDEBAND},
        "needs a filter",
    ),
    (
        {"frontend": {"butterworth", "table"}, "waveform": {"narrowband", "ofdm", "prefix"}},
        "use waveform=nr",
    ),
]
SIZES = {"N": 8, "K": 2, "snr_db": [4, 10]}
SAMPLING = {"max_channels": 16, "vectors_per_channel": 64}
MEASURED = ["ber", "mse"]


def refusals(case):
    return [words for rule, words in REFUSALS if all(case[key] in rule[key] for key in rule)]


def pairs_in(case):
    return set(itertools.combinations(case.items(), 2))


def covering_cases():
    """Cases that run take every pair that they can, since a refusal would hide the others in it."""
    rng = random.Random(0)
    drawn = [{key: rng.choice(list(FEATURES[key])) for key in FEATURES} for _ in range(6000)]
    chosen, covered = [], set()
    for count_of_refusals in (0, 1, 2):
        left = [
            (case, pairs_in(case)) for case in drawn if len(refusals(case)) == count_of_refusals
        ]
        while True:
            case, pairs = max(left, key=lambda candidate: len(candidate[1] - covered))
            if pairs <= covered:
                break
            chosen.append(case)
            covered |= pairs
    return chosen


CASES = covering_cases()


def with_every_value(cases):
    """A few of the cases, in which each value of each feature still appears."""
    chosen, left = [], {item for case in cases for item in case.items()}
    while left:
        chosen.append(max(cases, key=lambda case: len(left & case.items())))
        left -= chosen[-1].items()
    return chosen


def each_case(refused, scope=None, sample=list):
    cases = sample([case for case in CASES if bool(refusals(case)) == refused])
    names = ["-".join(map(str, case.values())) for case in cases]
    return pytest.mark.parametrize("case", cases, ids=names, scope=scope)


@pytest.fixture
def channel_file():
    np.save("h.npy", problem(32 * 2 * 4, 2, 8)[1].reshape(32, 2, 4, 2, 8))


def link_of(case):
    return {key: SPECS[key][value] for key, value in case.items() if key != "precoder"}


def simulate(case, **options):
    """Several tests need the same case, which is simulated once."""
    return _simulate_once(tuple(case.items()), **options).copy()


@cache
def _simulate_once(features, **options):
    return simulate_anew(dict(features), **options)


def simulate_anew(case, **options):
    precoder = {
        "function": partial(own_precoders.function, alphabet=case["alphabet"]),
        "module": own_precoders.Module(case["alphabet"]),
    }.get(case["precoder"], case["precoder"])
    options = link_of(case) | SIZES | SAMPLING | options
    return ide2net.simulate({"p": precoder}, progress=False, **options)


def own_rows(case, **options):
    return simulate(case | {"reference": None}, **options)


def unbiased_beta(receiver, reception):
    return 1 / np.maximum(reception.shared_gain(reception.z), 1e-6)


def command_line(case, figures=False):
    targets = {"function": "function", "module": "Module"}
    entry = f"name:{case['precoder']}"
    if target := targets.get(case["precoder"]):
        entry = f"_target_:{own_precoders.__name__}.{target},alphabet:{case['alphabet']}"
    words = [f"precoders=[{{{entry},label:p}}]"]
    for key, value in (link_of(case) | SIZES).items():
        options = dict(value) if isinstance(value, dict) else {"name": value}
        words.append(f"{key}={spelled(options.pop('name'))}")
        words += [f"{key}.{option}={spelled(each)}" for option, each in options.items()]
    words += [f"simulation.{key}={value}" for key, value in SAMPLING.items()]
    return f"evaluate QUICK {shlex.join(words)} figures={spelled(figures)} out=run"


def spelled(value):
    return json.dumps(value, separators=(",", ":")).replace('"', "")


def test_every_pair_of_values_is_in_a_case():
    values = [[(key, value) for value in FEATURES[key]] for key in FEATURES]
    wanted = {p for two in itertools.combinations(values, 2) for p in itertools.product(*two)}
    assert set().union(*map(pairs_in, CASES)) == wanted


@each_case(refused=True)
def test_what_cannot_run_is_refused_by_name(case, cli):
    words = "|".join(refusals(case))  # a few pairs cannot be had without two faults
    with pytest.raises(ide2net.InputError, match=words):
        simulate(case)
    assert re.search(words, cli.fails(command_line(case)))


@each_case(refused=False, sample=with_every_value)
def test_each_measurement_gets_its_figure(case, cli):
    assert "No figure was drawn" not in cli(command_line(case, figures=True)).err
    is_expected = {
        "ber_vs_snr_db": True,
        "bler_vs_snr_db": case["code"] == "ldpc",
        "rate_vs_snr_db": case["metrics"] == "rate",
        "csi_nmse_vs_snr_db": case["csi"] != "gaussian",
        "spectrum": case["waveform"] in WIDEBAND,
        "emission": case["frontend"] != "none",
    }
    assert {name: Path(f"run/{name}.png").exists() for name in is_expected} == is_expected
    drawn = pd.read_csv("run/ber_vs_snr_db.csv")
    np.testing.assert_allclose(drawn.p, simulate(case).ber[:2])


@each_case(refused=False, scope="class")  # which keeps a case's tests together
class TestWhatRuns:
    def test_the_library_and_the_command_line_agree(self, case, cli):
        cli(command_line(case))
        # A function's name and options are how it was given, which differs.
        ran, simulated = (
            rows.drop(columns=["model", "options"])
            for rows in (ide2net.read_results("run"), simulate(case))
        )
        pd.testing.assert_frame_equal(ran, simulated, check_exact=True)

    def test_the_columns_say_what_was_asked_for(self, case):
        rows = simulate(case)
        row = rows.iloc[0]
        assert (row.N, row.K, row.snr_db, row.channels) == (8, 2, 4, 16)
        for key in ("alphabet", "modulation", "epsilon"):
            assert row[key] == case[key]
        for key in ("channel", "receiver"):
            assert row[key].partition("(")[0] == case[key]
        assert row.get("code", "none").startswith(case["code"])
        assert ("bler" in rows) == (case["code"] == "ldpc")
        waveform = row.get("waveform", "")
        assert ("24 of 32" in waveform) == (case["waveform"] in ("ofdm", "prefix"))
        assert ("5 MHz" in waveform) == (case["waveform"] == "nr")
        assert row.get("frontend", "none").startswith(case["frontend"])
        assert ("aclr_db" in rows) == (case["frontend"] != "none")
        assert ("prefix 1" in waveform) == (case["waveform"] == "prefix")
        assert ("csi_nmse" in rows) == (case["csi"] != "gaussian")
        assert ("rate" in rows) == (case["metrics"] == "rate")
        assert row.get("reference") == case["reference"]

    def test_more_knowledge_never_hurts(self, case, monkeypatch):
        if case["precoder"] == "ide2net_shaped":
            # With the usual DACs, which it warns are too slow, its own error drowns the CSI's.
            case = case | {"waveform": "fast_nr"}
        rows = own_rows(case)
        with_csi, with_genie = (
            own_rows(case | {"epsilon": 0, "csi": "gaussian"}),
            own_rows(case | {"receiver": "genie"}),
        )
        assert (with_csi.ber_low <= rows.ber_high).all()
        if "rate" in rows:
            assert (with_csi.rate_high >= rows.rate_low).all()
            assert (with_genie.rate_high >= rows.rate_low).all()
        if "bler" in rows:
            assert (with_csi.bler_low <= rows.bler_high).all()
            assert (with_genie.bler_low <= rows.bler_high).all()
        # The paper's β* minimises the MSE, and so shrinks QAM. That is a choice, and no lack of
        # knowledge: it costs hard decisions a little where the BER is very high.
        assert (with_genie.ber_low <= 1.05 * rows.ber_high).all()
        # Pilots take the band's edge, which a sigma-delta modulator distorts most, out of the BER.
        receiver = Pilot if case["receiver"] == "pilot" else Genie
        monkeypatch.setattr(receiver, "beta", unbiased_beta)
        unbiased = simulate_anew(case | {"receiver": receiver.name, "reference": None})
        better, worse = (rows, unbiased) if case["receiver"] == "best" else (unbiased, rows)
        assert (better.ber_low <= worse.ber_high).all()

    def test_closed_form_and_counted_noise_agree(self, case):
        if case["receiver"] in ("blind", "decision"):
            with pytest.raises(ide2net.InputError, match="no closed form"):
                own_rows(case, noise="closed_form")
            return
        closed, counted = (own_rows(case, noise=noise) for noise in ("closed_form", "counted"))
        # The channels and symbols are the same, so only the count's own scatter parts the two.
        deviation = np.sqrt(closed.ber / (2 * closed.vectors))
        assert (abs(counted.ber - closed.ber) < 3 * deviation).all()
        assert (counted.ber != closed.ber).all()

    def test_each_option_that_was_set_changes_something(self, case):
        rows = simulate(case)
        mine = rows[rows.precoder == "p"][MEASURED]
        for key in set(FEATURES) - {"reference", "metrics"}:
            plain = "ofdm" if case[key] == "prefix" else next(iter(FEATURES[key]))
            if case[key] != plain and not refusals(case | {key: plain}):
                # No decision on PSK depends on the factor's size, so there β* is the best.
                is_same = (key, case[key]) == ("receiver", "best") and "psk" in case["modulation"]
                assert own_rows(case | {key: plain})[MEASURED].equals(mine) == is_same, key
        if case["reference"]:
            assert own_rows(case)[MEASURED].equals(mine)
            alone = own_rows(case | {"precoder": case["reference"]})
            np.testing.assert_allclose(rows.ratio[:2], mine.ber / alone.ber)
