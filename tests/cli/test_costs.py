"""The metrics of cost on the command line, with shards and with `verify`."""

import pandas as pd
import pytest

import ide2net

COSTS = "EVALUATE precoders=[zf,c2po] snr_db=[4,8] metrics=[operations,time] figures=false"


@pytest.mark.slow
def test_shards_merge_and_verify_though_their_times_differ(cli):
    whole = f"{COSTS} simulation.max_channels=512 simulation.stop_early=false"
    said = cli(f"{whole} out=whole").out
    assert said.count("kernel") == 2  # a line for each precoder, since the SNR changes no cost
    cli(f"{whole} -m shards=2 shard=0,1 out=parts")
    cli("merge results=parts out=merged")
    one, merged = (ide2net.read_results(name) for name in ("whole", "merged"))
    assert (merged.microseconds > 0).all()
    pd.testing.assert_frame_equal(*(rows.drop(columns="microseconds") for rows in (one, merged)))
    assert "identical" in cli("verify run=whole").out
