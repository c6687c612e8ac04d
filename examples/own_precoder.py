"""Compare a plain NumPy function with the built-in precoders.

python examples/own_precoder.py
python -m src.evaluate --config-dir examples/conf model=one_correction
"""

import numpy as np

import ide2net


def one_correction(s: np.ndarray, H: np.ndarray, noise_var: float, step: float = 0.3) -> np.ndarray:
    """Quantised ZF that answers its own quantisation error once. s is [K] and H is [K, N]."""

    def quantise(r: np.ndarray) -> np.ndarray:
        return (np.where(r.real >= 0, 1, -1) + 1j * np.where(r.imag >= 0, 1, -1)) / np.sqrt(
            2 * len(r)
        )

    inverse = np.linalg.pinv(H)
    ideal = inverse @ s
    received = H @ quantise(ideal)
    miss = s - received * np.vdot(s, s).real / np.vdot(s, received).real
    return quantise(ideal + step * inverse @ miss)


if __name__ == "__main__":
    precoders = {"mine": one_correction, "zf": "zf", "ide2net": ide2net.pretrained("ide2net", T=20)}
    rows = ide2net.simulate(precoders, snr_db=[8, 14], max_channels=512)
    print(rows[["precoder", "snr_db", "ber", "ber_low", "ber_high"]])
