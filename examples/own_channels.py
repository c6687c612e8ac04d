"""Fine-tune the shipped IDE2-Net on channels from a MATLAB file.

python examples/own_channels.py FILE.mat   (H is antenna × user × sample)

Without a file, it makes one: channels with strongly correlated antennas, at a realistic scale.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import savemat

import ide2net

AXES = "antenna,user,sample"


def make_file(path: Path) -> Path:
    white = np.random.default_rng(0).standard_normal((128, 16, 200, 2)) @ [1, 1j]
    savemat(path, {"H": 1e-5 * (white + np.roll(white, 1, axis=0))})
    return path


def compare(path: Path) -> None:
    print("samples × K × N:", ide2net.read_channels(path, axes=AXES).shape)
    # Training sees the first half of the file and testing the second.
    channel = {"name": "file", "path": path, "axes": AXES}
    tuned = ide2net.train(ide2net.pretrained("ide2net", T=10), channel=channel, epochs=2)
    precoders = {"shipped": ide2net.pretrained("ide2net", T=10), "tuned": tuned, "squid": "squid"}
    rows = ide2net.simulate(precoders, snr_db=14, channel=channel)
    print(rows[["precoder", "ber", "ber_low", "ber_high", "channels"]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(sys.argv[1]) if sys.argv[1:] else make_file(Path(scratch) / "channels.mat"))
