"""Each curve has names of its own in MLflow."""

import pandas as pd
import pytest

from ide2net.tracking import metrics

LONG = "n" * 300


def rows_of(*curves):
    """A row for each (label, layers, ε), and each with another BER."""
    rows = pd.DataFrame(curves, columns=["precoder", "layers", "epsilon"])
    rows = rows.assign(snr_db=8.0, ber=0.01 * (1 + rows.index), status="ok")
    return rows.astype({"layers": "Int64"})


def as_logged(points):
    return {(metrics.safe(name), step): value for name, value, step in points}


@pytest.mark.parametrize(
    "curves",
    [
        [("net+", 5, 0), ("net*", 5, 0), ("net_", 5, 0), ("net/", 5, 0)],
        [(f"{LONG}a", 5, 0), (f"{LONG}b", 5, 0), (f"{LONG}b", 10, 0)],
        [("net", 5, 0), ("net_T5", None, 0)],
        [("net", 5, 0.1), ("net", 5, 0.1000001)],
    ],
)
def test_no_ber_hides_another(curves):
    rows = rows_of(*curves)
    for points in (metrics.plain(rows), metrics.against_snr(rows)):
        assert set(rows.ber) <= set(as_logged(points).values())


def test_curves_over_the_layers_stay_apart_and_a_tag_gives_each_label():
    rows = rows_of(*[(label, T, 0) for label in ("net+", "net*") for T in (5, 10)])
    assert len(as_logged(metrics.against_layers(rows))) == 4
    logged = as_logged(metrics.plain(rows))
    labels = metrics.labels_behind_checksums(rows)
    assert {label: logged[f"ber/{part}_T5_eps0", 0] for part, label in labels.items()} == {
        "net+": 0.01,
        "net*": 0.03,
    }


def test_the_columns_of_two_metrics_stay_apart():
    columns = {f"p{sign}{end}": ord(sign) for sign in "+*" for end in ("", "_low", "_high")}
    rows = rows_of(("net", 5, 0)).assign(**columns)
    for points in (metrics.plain(rows), metrics.against_snr(rows)):
        assert {ord("+"), ord("*")} <= set(as_logged(points).values())


def test_a_label_that_looks_like_no_other_keeps_its_name():
    logged = as_logged(metrics.plain(rows_of(("ide2+mse", 5, 0), ("zf", None, 0.05))))
    assert (logged["ber/ide2_mse_T5_eps0", 0], logged["ber/zf_eps0.05", 0]) == (0.01, 0.02)
