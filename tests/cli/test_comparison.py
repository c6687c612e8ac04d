"""`reference=` on the command line."""

import pytest

import ide2net

LINE = "EVALUATE model=ide2 reference=squid snr_db=0:4:16 simulation.max_channels=768 threads=1"


def test_the_reference_joins_and_the_gain_is_printed(cli, no_figures):
    said = cli(f"{LINE} target_ber=0.05 out=run").out
    mine = ide2net.read_results("run").iloc[0]
    assert "SNR/dB for BER 0.05" in said and "gain/dB over squid" in said
    assert f"{mine.snr_needed_db:.2f}" in said and f"{mine.gain_db:+.2f}" in said
    assert f"{mine.ratio:.3g} ({mine.ratio_low:.3g} to {mine.ratio_high:.3g})" in said
    assert "outside the grid" in cli("EVALUATE model=zf snr_db=[0,2]").out


def test_shards_and_a_resumed_run_give_the_same_ratios(cli, no_figures, same, interrupted_at):
    cli(f"{LINE} out=whole")
    for shard in range(2):
        cli(f"{LINE} shard={shard} shards=2 out=part{shard}")
    cli("merge results=[part0,part1] out=merged")
    with interrupted_at(block=2), pytest.raises(SystemExit):
        cli(f"{LINE} out=resumed")
    assert "Resuming" in cli(f"{LINE} out=resumed").err
    assert same("whole", "merged", ["ber.csv"]) and same("whole", "resumed", ["ber.csv"])
