"""Set the paper's complexity table beside the work that is counted in the torch forms."""

from typing import NamedTuple

import pandas as pd
import torch

from ide2net.precoders.core.counting import count
from ide2net.precoders.core.registry import precoder
from ide2net.report.style import look
from ide2net.simulation.draws import Block
from ide2net.simulation.metrics.operations import learned_values
from ide2net.simulation.system import System

_LINEAR_IN_N = "O(2NK + N)"
_QUADRATIC_IN_N = "O(N²K + NK)"
# The paper's multiplications and learnable variables in one layer. It lacks the last precoder.
_IN_THE_PAPER = {
    "ide2": (_LINEAR_IN_N, 0),
    "ide2net": (_LINEAR_IN_N, 2),
    "c2po": (_QUADRATIC_IN_N, 0),
    "nno_c2po": (_QUADRATIC_IN_N, 2),
    "squid": (_LINEAR_IN_N, 0),
    "ide2net_plus": ("", ""),
}
_DEPTH = 3  # a layer is what one more adds to this, since the first and the last may differ


class _Cost(NamedTuple):
    """The multiplications of a whole precoder, and its learnable variables."""

    for_vector: float
    for_channel: float
    learnable: int


def complexity_table(N: int, K: int) -> pd.DataFrame:
    """Tabulate one layer's complex multiplications and learnable variables.

    Args:
        N: the number of antennas.
        K: the number of users.
    """
    problem = Block(System(N, K), seed=0, part="test", index=0, count=1, vectors=1)
    rows = []
    for name, (multiplications, learnable) in _IN_THE_PAPER.items():
        cost = _cost(name, _DEPTH, problem)
        deeper = _cost(name, _DEPTH + 1, problem)
        row = {
            "Precoder": look(name).name,
            "Multiplications, paper": multiplications,
            f"Counted at N={N}, K={K}": round(deeper.for_vector - cost.for_vector),
            "And once for a channel": round(cost.for_channel),
            "Learnable, paper": learnable,
            "Learnable, here": deeper.learnable - cost.learnable,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _cost(name: str, layers: int, problem: Block) -> _Cost:
    network = precoder(name, T=layers)
    s, H = torch.from_numpy(problem.s), torch.from_numpy(problem.H)
    on_symbols, on_channel, _ = count(network.definition, s, H, torch.ones(1, 1, 1))
    assert on_symbols and on_channel
    return _Cost(on_symbols.multiplications, on_channel.multiplications, learned_values(network))
