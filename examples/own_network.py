"""Train your own unfolded network with either gradient estimator.

python examples/own_network.py
python -m src.train --config-dir examples/conf model=momentum_net training=ste T=8
"""

import torch
from torch import Tensor, nn

import ide2net


class MomentumNet(nn.Module):
    """Projected gradient descent with a learned step and momentum in each layer."""

    def __init__(self, T: int = 8) -> None:
        super().__init__()
        self.T = T  # shown as `layers` in the results
        self.step = nn.Parameter(torch.full((T,), 0.5))
        self.momentum = nn.Parameter(torch.zeros(T))
        self.project = ide2net.Projection("1bit")

    def forward(self, s: Tensor, H: Tensor, noise_var: float) -> Tensor:
        """s [B, K] and H [B, K, N] → x [B, N]."""
        K, N = H.shape[-2:]
        target, edge = s[..., None] * 0.7 * (N / K) ** 0.5, (2 * N) ** -0.5
        x = change = H.new_zeros(len(H), N, 1)
        for step, momentum in zip(self.step, self.momentum, strict=True):
            change = momentum * change + step * H.mH @ (target - H @ x) / N
            x = torch.view_as_complex(torch.view_as_real(x + change).clamp(-edge, edge))
        return self.project(x[..., 0])


if __name__ == "__main__":
    system = {"N": 32, "K": 4}
    networks = {"untrained": MomentumNet()}
    for estimator in ("es", "ste"):
        brief = {"epochs": 2, "steps_per_epoch": 25, "pairs": 4}
        networks[estimator] = ide2net.train(MomentumNet(), estimator=estimator, **brief, **system)
    print(
        ide2net.simulate(networks, snr_db=14, **system)[["precoder", "ber", "ber_low", "ber_high"]]
    )
