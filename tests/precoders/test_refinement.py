import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.helpers import ber_16qam, mse, problem

import ide2net
from ide2net.link.alphabets import alphabet

OBJECTIVES = {"mse": mse, "ber": ber_16qam}


@given(
    st.sampled_from(["mse", "ber"]),
    st.sampled_from(["zf", "ide2", "ide2net_plus"]),
    st.sampled_from(["1bit", "2bit", "3bit", "3psk", "8psk"]),
    st.integers(1, 3),
    st.floats(0.02, 2),
)
def test_refinement_never_worsens_its_objective(objective, name, spec, sweeps, noise_var):
    s, H = problem(20, 3, 13)
    before = ide2net.precoder(name, alphabet=spec)(s, H, noise_var).x
    after = ide2net.precoder(name, alphabet=spec, refine=objective, sweeps=sweeps)(
        s, H, noise_var
    ).x
    cost = OBJECTIVES[objective]
    assert (cost(s, H, after, noise_var) <= cost(s, H, before, noise_var) * (1 + 1e-6)).all()
    assert (abs(after) ** 2).sum(-1).max() <= 1.0001


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("spec", ["1bit", "2bit", "8psk"])
def test_enough_sweeps_end_where_no_single_change_helps(objective, spec):
    (s, H), cost = problem(10, 3, 9), OBJECTIVES[objective]
    x = ide2net.precoder("mrt", alphabet=spec, refine=objective, sweeps=100)(s, H, 0.1).x
    for n, point in np.ndindex(9, len(alphabet(spec).unit_points)):
        changed = x.copy()
        changed[:, n] = alphabet(spec).points(9)[point]
        allowed = (abs(changed) ** 2).sum(-1) <= 1
        assert (cost(s, H, changed, 0.1) >= 0.999 * cost(s, H, x, 0.1))[
            allowed | (spec != "2bit")
        ].all()


def test_ber_refinement_checks_the_constellation():
    s, H = problem(5, 3, 9)
    with pytest.raises(ide2net.InputError, match="expects qpsk"):
        ide2net.precoder("zf", refine="ber", modulation="qpsk")(s, H, 0.1)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["ide2", "ide2net_plus"])
def test_the_best_of_many_tries_beats_one(name, objective):
    (s, H), cost = problem(40, 4, 32), OBJECTIVES[objective]
    one, many = (
        cost(
            s,
            H,
            ide2net.precoder(name, T=20, tries=tries, refine=objective, sweeps=0)(s, H, 0.05).x,
            0.05,
        )
        for tries in (1, 20)
    )
    assert (many <= one * 1.001).all()
    assert many.mean() < 0.95 * one.mean()
