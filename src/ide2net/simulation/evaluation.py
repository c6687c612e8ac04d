"""The Monte Carlo loop: every precoder, SNR and ε on the same blocks, each until it is precise."""

import json
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from ide2net.errors import InputError
from ide2net.formats.atomic import plain_value
from ide2net.formats.results import results_frame
from ide2net.kernels.simd.threads import as_ready, thread_count
from ide2net.link.requirements import require_inverse
from ide2net.precoders.core.base import OF_THE_LINK, Precoder
from ide2net.precoders.core.running import depends_on_noise, solve, warn_outside
from ide2net.progress import progress_bar
from ide2net.simulation.draws import Block, block_size
from ide2net.simulation.one_pool import one_pool
from ide2net.simulation.scoring import score
from ide2net.simulation.settings import Sampling
from ide2net.simulation.statistics import Tally, block_sums
from ide2net.simulation.system import System, noise_variance

_ROUND_SECONDS = 0.1  # blocks are dealt out in rounds of about this length

Entry = tuple[str, Precoder]

log = logging.getLogger("ide2net")


class Point(NamedTuple):
    epsilon: float
    entry: int
    snr_db: float


def check_fit(precoder: Precoder, system: System) -> None:
    """Refuse a precoder that cannot serve the system."""
    precoder.check_size(system.K, system.N)
    if system.receiver.needs_inverse:
        require_inverse(f"receiver={system.receiver.name}", system.K, system.N)
    if precoder.quantised and precoder.alphabet.name != system.alphabet.name:
        raise InputError(
            f"{precoder.name} is built for the {precoder.alphabet.name} alphabet and the system "
            f"has {system.alphabet.name}: give both the same alphabet."
        )
    # A network adapts to the system's constellation; these two were told which to expect.
    told = precoder.refinement.objective == "ber" or (
        precoder.uses_modulation and not precoder.learned
    )
    if told and precoder.refinement.constellation is not system.constellation:
        raise InputError(
            f"{precoder.name} is built for {precoder.refinement.constellation.name} symbols: "
            f"build it with modulation={system.constellation.name!r}."
        )


def adapted(precoder: Precoder, system: System) -> Precoder:
    """A network follows the system's constellation and receiver, whatever it was built for."""
    if not precoder.learned:
        return precoder
    return precoder.with_link(system.constellation, system.receiver)


class Evaluation:
    """Blocks are added in order and each point stops on its own, so the result depends neither
    on the threads nor on the other points. Shard i of n takes the blocks i, i + n, ...
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        system: System,
        snr_db: Sequence[float],
        epsilon: Sequence[float],
        seed: int,
        sampling: Sampling,
        shard: int = 0,
        shards: int = 1,
    ) -> None:
        curves = [(label, precoder.layers) for label, precoder in entries]
        for (label, precoder), curve in zip(entries, curves, strict=True):
            if curves.count(curve) > 1:
                raise InputError(f"Two precoders are called {label!r}: give each its own label.")
            check_fit(precoder, system)
            for seen in precoder.trained_for.get("channel_files", ()):
                system.channel.check_unseen(seen)
            warn_outside(precoder, system.labels())
        self.entries, self.system, self.seed, self.sampling = entries, system, seed, sampling
        self._revisions = [adapted(precoder, system).revision for _, precoder in entries]
        self.counted, self.vectors = sampling.counted(system), sampling.vectors(system)
        self.budget, self.block_size = sampling.budget(system), block_size(system, self.vectors)
        self.blocks = range(shard, -(-self.budget // self.block_size), shards)
        if not self.blocks:
            raise InputError(
                f"Shard {shard} would be empty, as the budget is {self.blocks.stop} blocks of "
                f"{self.block_size} channels: use fewer shards or raise max_channels."
            )
        self.stop_early = sampling.stop_early and shards == 1
        grid = [Point(e, i, snr) for i in range(len(entries)) for e in epsilon for snr in snr_db]
        self.tallies, self.blocks_done = dict.fromkeys(grid, Tally()), 0

    def state(self) -> dict[str, Any]:
        """All that a resumed or merged run needs, as plain values."""
        return {
            "blocks": self.blocks_done,
            "tallies": [tally.plain() for tally in self.tallies.values()],
            "revisions": self._revisions,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up the sums of `state`, unless a precoder has changed since they were made."""
        revisions = state.get("revisions", [1] * len(self.entries))
        for (label, _), was, now in zip(self.entries, revisions, self._revisions, strict=True):
            if was != now:
                log.warning(f"{label} has changed in this release, so the evaluation starts again.")
                return
        tallies = [Tally.from_plain(plain) for plain in state["tallies"]]
        self.tallies = dict(zip(self.tallies, tallies, strict=True))
        self.blocks_done = state["blocks"]

    def run(self, progress: bool = True, after_round: Callable[[], None] = lambda: None) -> None:
        self.system.channel.prepare("test", self.system.K, progress, self.budget)
        running = [point for point, tally in self.tallies.items() if not self._done(tally)]
        parallel = all(precoder.thread_safe for _, precoder in self.entries)
        count = thread_count() if parallel else 1
        bar = progress_bar("Evaluating", progress, total=len(self.blocks), unit="block")
        bar.update(self.blocks_done)
        with one_pool(), bar:
            while running and self.blocks_done < len(self.blocks):
                began, indices = time.perf_counter(), self.blocks[self.blocks_done :][:count]
                tasks = [(index, running) for index in indices]
                measured = as_ready(self._measure, tasks) if parallel else map(self._measure, tasks)
                for additions in measured:
                    for point in running:
                        self.tallies[point] += additions[point]
                    running = [point for point in running if not self._done(self.tallies[point])]
                self.blocks_done += len(indices)
                bar.set_postfix_str(f"{len(running)} points open", refresh=False)
                bar.update(len(indices))
                after_round()
                if time.perf_counter() - began < _ROUND_SECONDS / 2:
                    count *= 2
            bar.total = bar.n

    def _done(self, tally: Tally) -> bool:
        enough = self.stop_early and tally.channels >= self.sampling.min_channels
        return enough and tally.estimate().within(self.sampling.precision)

    def _measure(self, task: tuple[int, list[Point]]) -> dict[Point, Tally]:
        index, points = task
        start = index * self.block_size
        count = min(self.block_size, self.budget - start)
        torch.set_num_threads(1)  # OpenMP keeps this setting for each thread
        block = Block(self.system, self.seed, "test", index, count, self.vectors, start)
        # One run of a precoder serves all SNRs, unless it looks at the noise.
        runs: dict[float, dict[tuple[int, float | None], list[Point]]] = {}
        for point in points:
            precoder = self.entries[point.entry][1]
            snr = point.snr_db if depends_on_noise(precoder) else None
            runs.setdefault(point.epsilon, {}).setdefault((point.entry, snr), []).append(point)
        additions = {}
        for epsilon, at_epsilon in runs.items():
            state = block.known(epsilon)
            for (entry, _), served in at_epsilon.items():
                noise_vars = np.array([noise_variance(point.snr_db) for point in served])
                noise_var = np.full((count, self.vectors), noise_vars[0], np.float32)
                precoder = adapted(self.entries[entry][1], self.system)
                found = solve(precoder, block.s, state, noise_var)
                sums = block_sums(score(block, state, found, noise_vars, self.counted))
                if not (sums < 1e150).all():
                    raise InputError(
                        f"{self.entries[entry][0]} gave values that are not finite: "
                        "check its options and the scale of the channel."
                    )
                for point, row in zip(served, sums.tolist(), strict=True):
                    additions[point] = Tally.of(count, row)
        return additions

    def descriptions(self) -> list[dict[str, Any]]:
        """The columns of each point that need no simulation."""
        shared = self.system.columns() | {"seed": self.seed}
        shared["noise"] = "counted" if self.counted else "closed_form"
        shared["vectors_per_channel"] = self.vectors
        own = [_describe(label, adapted(each, self.system)) for label, each in self.entries]
        return [
            shared | own[point.entry] | {"snr_db": point.snr_db, "epsilon": point.epsilon}
            for point in self.tallies
        ]

    def results(self) -> pd.DataFrame:
        return tabulate(self.descriptions(), list(self.tallies.values()), self.sampling.precision)


def _describe(label: str, precoder: Precoder) -> dict[str, Any]:
    hidden = ("T", "iterations", "function", *OF_THE_LINK)
    options = {k: v for k, v in precoder.options.items() if k not in hidden and v is not None}
    if "refine" not in options:
        options.pop("sweeps", None)
    trained_at = precoder.trained_for.get("snr_db", [])
    # It is no column, but keeps shards of different revisions from being merged.
    revised = {"revision": precoder.revision} if precoder.revision > 1 else {}
    return revised | {
        "precoder": label,
        "layers": precoder.layers,
        "model": precoder.name,
        "options": json.dumps(options, sort_keys=True, default=plain_value),
        "train_snr_db": " to ".join(f"{snr:g}" for snr in trained_at),
        "train_seed": precoder.recipe.get("seed"),
    }


def tabulate(
    descriptions: Sequence[Mapping[str, Any]], tallies: Sequence[Tally], precision: float
) -> pd.DataFrame:
    rows = []
    for description, tally in zip(descriptions, tallies, strict=True):
        found, row = tally.estimate(), {**description, **tally.means(), "channels": tally.channels}
        row |= {"ber": found.ber, "ber_low": found.low, "ber_high": found.high}
        row["vectors"] = tally.channels * description["vectors_per_channel"]
        row["status"] = "ok" if found.within(precision) else "imprecise"
        if not found.errors_seen:
            row |= {"status": "upper_bound", "ser": found.ber}
        rows.append(row)
    return results_frame(rows)
