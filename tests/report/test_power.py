"""How the study of power finds a design's least back-off, and where its winner changes."""

import pandas as pd
import pytest

from ide2net.report.studies.power import least_backoff, winners


def runs(margins, evm=0.05):
    """Runs at 4, 5, … dB, whose watts are ten times that, and whose margins are ±0.5 dB."""
    rows = pd.DataFrame({"worst_margin_db": margins, "backoff_db": range(4, 4 + len(margins))})
    verdicts = ["pass" if m >= 0.5 else "fail" if m < -0.5 else "unsure" for m in margins]
    parts = ["dac_watts", "processing_watts", "amplifier_watts", "supply_watts"]
    return rows.assign(
        **dict.fromkeys([*parts, "bits_per_joule", "ber"], 1.0),
        watts=10.0 * rows.backoff_db,
        worst_margin_low=rows.worst_margin_db - 0.5,
        worst_margin_high=rows.worst_margin_db + 0.5,
        emission_verdict=verdicts,
        worst_requirement="ACLR",
        equalised_evm=evm,
        evm_limit=0.125,
        evm_verdict="pass" if evm < 0.125 else "fail",
    )


def test_the_least_backoff_lies_where_the_margin_crosses_zero():
    design = least_backoff(runs([-6, -1, 3, 5]).iloc[::-1])
    assert (design.verdict, design.backoff_db, design.watts) == ("pass", 5.25, 52.5)
    assert design.watts_error == 0.5 / 4 * 10


@pytest.mark.parametrize(
    ("design", "verdict"),
    [
        (runs([-3, -2]), "ACLR: fail at 5 dB"),
        (runs([-3, 0.2]), "ACLR: unsure at 5 dB"),
        (runs([-3, 2], evm=0.13), "EVM of 13.0%: fail"),
    ],
)
def test_a_design_that_misses_any_limit_does_not_pass(design, verdict):
    assert least_backoff(design).verdict == verdict


def test_a_backoff_that_may_not_be_the_least_has_no_interval():
    design = least_backoff(runs([1, 2]))
    assert design.backoff_db == 4 and pd.isna(design.watts_error)


def test_the_winner_changes_where_the_watts_are_equal():
    # With one antenna, the fine DACs save 0.8 W of processing for 0.2 W more of switching.
    static = pd.Series([2 * 1.5e-5 * 2**8, 2 * 1.5e-5 * 2])
    designs = pd.DataFrame({"design": ["fine", "coarse"], "N": 1, "bits": [8, 1]}).assign(
        dac_watts=static + pd.Series([0.3, 0.1]),
        processing_watts=[0.2, 1.0],
        amplifier_watts=1 - static,
    )
    assert list(winners(designs)) == [
        ("The defaults", "fine"),
        ("dac_joules above 6.0e-12", "coarse"),
        ("operations_per_joule above 8.0e+12", "coarse"),
    ]
