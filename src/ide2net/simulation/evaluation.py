"""The Monte Carlo loop: every precoder, SNR and ε on the same blocks, each until it is precise.

A point is one precoder at one SNR and one CSI error ε. A channel is what intervals count as one
independent sample. Usually that is one matrix; in a file it may be a drop, which is one placement
of the users with a matrix for each time and subcarrier.

The work is shared out in numbered blocks of whole channels. A block is drawn and precoded as one
batch of matrices, or as several if a drop is too large for one.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from ide2net.choices.options import Spec
from ide2net.errors import InputError
from ide2net.formats import older_files
from ide2net.kernels.simd.threads import ordered_map
from ide2net.precoders.core.modes import CPU, check_torch_form, in_mode, on_device
from ide2net.precoders.core.running import depends_on_noise
from ide2net.progress import progress_bar
from ide2net.simulation.blocks import Batch, Blocks
from ide2net.simulation.chain import adapted, estimate_channel, run_chain
from ide2net.simulation.checks import check_entries
from ide2net.simulation.coding import codec_of
from ide2net.simulation.comparison import Entry
from ide2net.simulation.draws import Block, block_size, takes_gigabytes
from ide2net.simulation.gains import comparison_sums
from ide2net.simulation.measuring import (
    Scores,
    as_stored,
    by_drop,
    measure,
    metrics_of,
    revisions_of,
)
from ide2net.simulation.metrics.base import PROFILES, MetricOfPrecoder, checked_specs, need_words
from ide2net.simulation.one_pool import one_pool
from ide2net.simulation.prefix import warn_of_late_paths
from ide2net.simulation.references import partners, with_references
from ide2net.simulation.rows import describe, tabulate
from ide2net.simulation.settings import Comparison, Sampling
from ide2net.simulation.statistics import Tally
from ide2net.simulation.system import System, noise_variance
from ide2net.simulation.trial import Trial

log = logging.getLogger("ide2net")


class Point(NamedTuple):
    """One row of the results."""

    epsilon: float
    entry: int  # the precoder's place among the entries
    snr_db: float


class Evaluation:
    """Measures precoders on seeded blocks of channels, and keeps running sums for each point.

    A point stops once its interval is tight enough, or when the budget of channels is spent.
    Blocks are added in their order and each point stops on its own, so the result depends neither
    on the threads nor on the other points.

    Args:
        entries: the precoders, each with its label.
        system: the link that they share.
        snr_db, epsilon: the values at which each precoder is measured.
        seed: of all draws.
        sampling: the budget and the stopping rule.
        shard, shards: shard i of n takes the blocks i, i + n, …, and never stops early.
        comparison: the references, and the error rates at which curves are compared.
        metrics: further ones, besides those that the system calls for.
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
        comparison: Comparison | None = None,
        metrics: Sequence[Spec] = (),
    ) -> None:
        comparison = comparison or Comparison()
        self.system = system
        self.seed = seed
        self.sampling = sampling
        self.corrections = system.corrections()  # the versions of parts that have been mended
        self._targets = comparison.targets(system)
        self._further_metrics = checked_specs(metrics, system)
        system.csi.check_epsilon(epsilon)

        self.entries, references = with_references(entries, comparison.reference or (), system)
        check_entries(self.entries, system)
        # For each reference and each entry, the entry that it is compared with: same depth if any.
        self._partners = [partners(label, self.entries) for label in references]
        self._revisions = [adapted(precoder, system).revision for _, precoder in self.entries]

        self._is_counted = sampling.counted(system)  # or else errors have a closed form
        self._vectors = sampling.vectors(system, need_words(metrics))
        self._budget = sampling.budget(system)
        self._stops_early = sampling.stop_early and shards == 1
        self._metrics = metrics_of(self._shared_columns())
        self.corrections |= revisions_of(self._metrics)
        batch_size = block_size(system, self._vectors)
        self._layout = Blocks(self._budget, batch_size, system.channel.drop_sizes())
        self.blocks = range(shard, self._layout.count, shards)
        if not self.blocks:
            raise InputError(
                f"Shard {shard} would be empty, as the budget is {self._layout.count} blocks of "
                f"{self._layout.size} channels: use fewer shards or raise simulation.max_channels."
            )
        if system.code:
            codec_of(system)  # so that it can refuse before any work

        self.device = CPU
        self.kernels = True
        self.blocks_done = 0
        self.tallies = {
            Point(csi_error, entry, snr): Tally()
            for entry in range(len(self.entries))
            for csi_error in epsilon
            for snr in snr_db
        }

    def run_on(self, device: torch.device, kernels: bool) -> None:
        """Choose where the precoders run, and whether by their kernels. The link is on the CPU."""
        for _, precoder in self.entries:
            check_torch_form(precoder, device, kernels)
        self.device = device
        self.kernels = kernels

    def run(self, progress: bool = True, after_block: Callable[[], None] = lambda: None) -> None:
        """Add blocks until every point has stopped, and call `after_block` after each."""
        self.system.channel.prepare("test", self.system.K, progress, self._budget)
        warn_of_late_paths(self.system, self._budget)
        self.descriptions()  # any precoder is timed now, while the threads are idle
        open_points = [point for point in self.tallies if not self._has_stopped(point)]
        blocks_left = self.blocks[self.blocks_done :]

        # Threads begin a block before its turn, for the points that are open at that moment. No
        # point ever reopens, so these include every point that will still need the block.
        def is_needed(index: int) -> bool:
            return bool(open_points)

        def additions_of(index: int) -> dict[Point, Tally]:
            points = open_points
            return self._measure(index, points) if points else {}

        precoders = [precoder for _, precoder in self.entries]
        # A single block stays on this thread, so that its kernels can share the cores.
        # So do blocks of which one for each thread would not fit into memory.
        are_thread_safe = all(each.thread_safe and not each.is_altered for each in precoders)
        in_parallel = len(blocks_left) > 1 and are_thread_safe and self.device == CPU
        in_parallel &= not takes_gigabytes(self.system, self._vectors)
        map_in_order = ordered_map if in_parallel else map
        bar = progress_bar("Evaluating", progress, total=len(self.blocks), unit="block")
        bar.update(self.blocks_done)
        # The blocks take the cores, so `one_pool` gives torch and BLAS a single thread each.
        placed = on_device(precoders, self.device, self.kernels)
        with one_pool(), placed, in_mode(precoders, training=False), bar:
            for additions in map_in_order(additions_of, takewhile(is_needed, blocks_left)):
                if not open_points:
                    continue  # this block was begun before the last point stopped
                for point in open_points:
                    self.tallies[point] += additions[point]
                open_points = [point for point in open_points if not self._has_stopped(point)]
                self.blocks_done += 1
                if self.blocks_done == 1 and self._further_metrics:
                    self.results()  # so that a fault in their columns shows before the long wait
                bar.set_postfix_str(f"{len(open_points)} points still running", refresh=False)
                bar.update()
                after_block()
            bar.total = bar.n  # so that it ends full

    def _has_stopped(self, point: Point) -> bool:
        """Say whether a point has enough channels, and tight intervals for its BER and its BLER."""
        tally = self.tallies[point]
        if not self._stops_early or tally.channels < self.sampling.min_channels:
            return False
        estimates = [tally.estimate(), tally.word_estimate()]
        return all(estimate.within(self.sampling.precision) for estimate in estimates if estimate)

    def _measure(self, index: int, points: list[Point]) -> dict[Point, Tally]:
        """Return what the block of this number adds to each point."""
        torch.set_num_threads(1)  # OpenMP keeps this setting for each thread
        # A reference that has stopped still runs for the others, on their channels.
        references = [reference for point in points for reference in self._references(point)]
        needed = list(dict.fromkeys(points + references))
        batches = [self._score(batch, needed) for batch in self._layout.batches(index)]
        drop_sizes = self._layout.drop_sizes(index)
        if drop_sizes is None:
            (scores,) = batches
        else:
            scores = {}
            for point in needed:
                scores[point] = by_drop([batch[point] for batch in batches], drop_sizes)
        return {point: self._tally(index, point, scores) for point in points}

    def _score(self, batch: Batch, points: list[Point]) -> dict[Point, Scores]:
        """Draw one batch of channels, symbols and noise, and walk the chain for these points."""
        draws = self.draw(batch)
        scores: dict[Point, Scores] = {}
        for epsilon in dict.fromkeys(point.epsilon for point in points):
            state = estimate_channel(draws, epsilon)
            at_epsilon = [point for point in points if point.epsilon == epsilon]
            for served in self._sharing_a_run(at_epsilon):
                label, precoder = self.entries[served[0].entry]
                noise_vars = np.array([noise_variance(point.snr_db) for point in served])
                outcome = run_chain(precoder, draws, state, noise_vars, self._is_counted)
                scores.update(zip(served, measure(label, self._metrics, outcome), strict=True))
        return scores

    def draw(self, batch: Batch) -> Block:
        """Return one batch of channels, symbols and noise."""
        return Block(
            self.system, self.seed, "test", batch.number, batch.size, self._vectors, batch.start
        )

    @cached_property
    def _profiles(self) -> dict[Point, Mapping[str, object]]:
        """What each metric of the precoders themselves finds for each point, if there is one."""
        metrics = [metric for metric in self._metrics if isinstance(metric, MetricOfPrecoder)]
        if not metrics:
            return {}
        draws = self.draw(next(iter(self._layout.batches(0))))
        profiles: dict[Point, Mapping[str, object]] = {}
        for served in self._sharing_a_run(list(self.tallies)):
            _, precoder = self.entries[served[0].entry]
            # A precoder that draws random numbers must later get those that it would without this.
            with one_pool(), in_mode([precoder], training=False), torch.random.fork_rng([]):
                noise_var = noise_variance(served[0].snr_db)
                trial = Trial(precoder, draws, noise_var, self.device, self.kernels)
                found = {metric.name: metric.profile(trial) for metric in metrics}
            profiles |= dict.fromkeys(served, found)
        return profiles

    def _sharing_a_run(self, points: list[Point]) -> list[list[Point]]:
        """Group the points of each precoder. One run serves all SNRs, unless it reads σ²."""
        runs = defaultdict(list)
        for point in points:
            _, precoder = self.entries[point.entry]
            snr_db = point.snr_db if depends_on_noise(precoder) else None
            runs[point.entry, snr_db].append(point)
        return list(runs.values())

    def _tally(self, index: int, point: Point, scores: Mapping[Point, Scores]) -> Tally:
        """Sum a point's scores over the channels of the block of this number."""
        channels = self._layout.channels(index)
        sums: dict[str, list[float]] = {}
        stored = as_stored(self._metrics, scores[point])
        for metric, arrays in zip(self._metrics, stored, strict=True):
            sums |= {name: metric.sums(values).tolist() for name, values in arrays.items()}
        if (drop_sizes := self._layout.drop_sizes(index)) is not None:
            sums["matrices"] = [float(drop_sizes.sum())]  # to count the vectors that were sent
        if references := self._references(point):
            of_references = [scores[reference] for reference in references]
            stored_of_references = [as_stored(self._metrics, other) for other in of_references]
            sums |= comparison_sums(channels, stored, stored_of_references)
            for place, metric in enumerate(self._metrics):
                to_compare = [reference[place] for reference in of_references]
                paired = metric.paired_sums(scores[point][place], to_compare)
                sums |= {metric.stored_name(name): values for name, values in paired.items()}
        return Tally.of(len(channels), **sums)

    def _references(self, point: Point) -> list[Point]:
        """Return the point of each reference, at the same SNR and ε."""
        return [point._replace(entry=partner_of[point.entry]) for partner_of in self._partners]

    def results(self) -> pd.DataFrame:
        """Return a row for each point, from the blocks so far."""
        return tabulate(self.descriptions(), list(self.tallies.values()), self.sampling.precision)

    def descriptions(self) -> list[dict[str, Any]]:
        """Return the columns of each point that need no simulation. Shards must agree in them."""
        precoders = [
            describe(label, adapted(precoder, self.system)) for label, precoder in self.entries
        ]
        shared = self._shared_columns()
        descriptions = []
        for point in self.tallies:
            description = shared | precoders[point.entry]
            description |= {"snr_db": point.snr_db, "epsilon": point.epsilon}
            if self.system.code:
                description["ebn0_db"] = self.system.ebn0_db(point.snr_db)
            if self._targets:
                references = [precoders[reference.entry] for reference in self._references(point)]
                description["references"] = [[r["precoder"], r["layers"]] for r in references]
            if self._profiles:
                description[PROFILES] = self._profiles[point]
            descriptions.append(description)
        return descriptions

    def _shared_columns(self) -> dict[str, Any]:
        shared = self.system.columns() | self._targets
        shared["seed"] = self.seed
        shared["noise"] = "counted" if self._is_counted else "closed_form"
        # Shards must agree in the next three too, but ber.csv leaves them out.
        shared["vectors_per_channel"] = self._vectors
        if self.corrections:
            shared["corrections"] = self.corrections
        if self._further_metrics:
            shared["metrics"] = self._further_metrics
        return shared

    @property
    def format_version(self) -> int:
        """The oldest file format version that can store this evaluation."""
        return older_files.version_of_sums(self._shared_columns(), bool(self._partners))

    def state(self) -> dict[str, Any]:
        """Return all that a resumed or merged run needs, as JSON values."""
        return {
            "blocks": self.blocks_done,
            "tallies": [tally.plain() for tally in self.tallies.values()],
            "revisions": self._revisions,
            "corrections": self.corrections,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up the sums of `state`, unless this release would have measured others.

        The caller must have checked that they were made with the same settings.
        """
        state = older_files.upgraded_progress(state, len(self.entries))
        if changed := self._changed_since(state):
            log.warning(
                f"{changed} has changed since the run began, so the evaluation starts again."
            )
            return
        tallies = [Tally.from_plain(plain) for plain in state["tallies"]]
        self.tallies = dict(zip(self.tallies, tallies, strict=True))
        self.blocks_done = state["blocks"]

    def _changed_since(self, state: Mapping[str, Any]) -> str | None:
        """Name what has been corrected since the sums of `state` were made, if anything has."""
        for part in self.corrections | state["corrections"]:
            if state["corrections"].get(part) != self.corrections.get(part):
                return f"The {part}"
        if len(state["revisions"]) != len(self.entries):  # only a joining reference can add one
            return "The reference"
        for (label, _), was, now in zip(
            self.entries, state["revisions"], self._revisions, strict=True
        ):
            if was != now:
                return label
        return None
