"""An evaluation on fixed problems, in which some of the precoders are replayed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from ide2net.errors import InputError
from ide2net.precoders.core.modes import check_torch_form
from ide2net.simulation.blocks import Batch
from ide2net.simulation.comparison import Entry
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.replayed import Replayed, ScoredBlock
from ide2net.simulation.scoring.layout import Layout
from ide2net.simulation.scoring.misreadings import check_reading
from ide2net.simulation.scoring.problems import Problems
from ide2net.simulation.settings import Sampling
from ide2net.simulation.system import System


class Scoring(Evaluation):
    """An `Evaluation` whose `problems` decide its budget, and the vectors on each channel."""

    def __init__(
        self,
        problems: Problems,
        entries: Sequence[Entry],
        system: System,
        snr_db: Sequence[float],
        epsilon: Sequence[float],
        seed: int,
        sampling: Sampling,
        **options: Any,
    ) -> None:
        _check_labels(entries)
        sampling = replace(
            sampling, max_channels=problems.channels, vectors_per_channel=problems.vectors
        )
        super().__init__(entries, system, snr_db, epsilon, seed, sampling, **options)
        self._labels = problems.labels
        if self._vectors != problems.vectors:
            raise InputError(
                f"receiver.coherence or the metrics need {self._vectors} vectors on each channel, "
                f"and s has {problems.vectors}: give it that many, as draw does with "
                f"vectors_per_channel={self._vectors}."
            )

    def run_on(self, device: torch.device, kernels: bool) -> None:
        """Choose where our precoders run, and whether by their kernels."""
        for _, precoder in self.entries:
            if not isinstance(precoder, Replayed):
                check_torch_form(precoder, device, kernels)
        self.device = device
        self.kernels = kernels

    def draw(self, batch: Batch) -> ScoredBlock:
        return ScoredBlock(self.system, self.seed, batch, self._vectors, self._labels)


def replayed_entries(
    arrays: Mapping[str, np.ndarray],
    snr_db: Sequence[float],
    problems: Problems,
    system: System,
    layout: Layout,
    quantised: bool,
) -> list[Entry]:
    """Check each x of the user's, and return it as a precoder with its label.

    Args:
        arrays: each x by its label.
        snr_db: the SNRs in the order in which an x for each has them.
        problems: those that were solved.
        system: the one that they belong to.
        layout: that of the arrays.
        quantised: whether x must be on the alphabet.
    """
    entries: list[Entry] = []
    for label, given in arrays.items():
        x = layout.read_x(label, given, problems.s, system.N, len(snr_db))
        if len(x) > 1 and len(set(snr_db)) < len(x):
            raise InputError(f"{label} has an x for each SNR, but snr_db repeats one: drop it.")
        entries.append((label, Replayed(label, x, snr_db, system, quantised)))
        check_reading(label, x, problems, system.waveform)
    return entries


def _check_labels(entries: Sequence[Entry]) -> None:
    """Refuse an x with the label of another precoder, of which it would pass for one depth."""
    labels = [label for label, _ in entries]
    for label, precoder in entries:
        if isinstance(precoder, Replayed) and labels.count(label) > 1:
            raise InputError(f"Two precoders are called {label!r}: give your x another name.")
