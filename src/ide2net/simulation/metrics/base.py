"""The last stage of the chain: from what was sent and received to columns of results."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ide2net.choices.options import Spec, name_and_options
from ide2net.choices.registry import Registry
from ide2net.errors import InputError
from ide2net.formats.older_files import METRICS_WITH_PLAIN_SUMS
from ide2net.formats.results import is_built_in_column, numbered, with_ends
from ide2net.link.stage import Stage
from ide2net.simulation.chain import Outcome
from ide2net.simulation.statistics import Tally, block_sums, mean_with_interval
from ide2net.simulation.system import System
from ide2net.simulation.trial import Trial

Description = Mapping[str, Any]  # the columns of a point that need no simulation
PROFILES = "profiles"  # its key for what each `MetricOfPrecoder` has found


@dataclass(frozen=True)
class Metric(Stage):
    """A subclass sets `name`, lists its options as fields, and writes `by_channel`.

    `metrics=[NAME]` then adds the columns NAME, NAME_low and NAME_high: the mean over the channels,
    and its 95% interval. MLflow, the terminal, `plot` and `verify` find them by those names.
    A metric with other sums or columns writes `measure`, `sums` and `columns` instead. The names of
    its sums are its own, and its columns may hold numbers or words.
    """

    key_prefix = "metrics."
    needs_words: ClassVar[bool] = False  # True gives each channel as many symbols as a code would
    is_paired: ClassVar[bool] = False  # True adds NAME_difference: its value less a reference's

    def __init_subclass__(cls) -> None:
        METRICS.add(cls)

    def check(self, system: System) -> None:
        """Refuse a system on which it cannot be measured."""

    def by_channel(self, outcome: Outcome) -> np.ndarray:
        """Return its value on each channel: [SNRs, C], or [C] if the noise does not matter."""
        raise NotImplementedError

    def measure(self, outcome: Outcome) -> dict[str, np.ndarray]:
        """Return arrays [SNRs, values, C], by the names under which `columns` finds their sums."""
        shape = (len(outcome.reception.noise_vars), len(outcome.block.H))
        values = np.asarray(self.by_channel(outcome), np.float64)
        if values.shape not in (shape, shape[1:]):
            raise InputError(
                f"The metric {self.name} returned values of shape {list(values.shape)}: give one "
                f"for each channel, as {list(shape)} or {list(shape[1:])}."
            )
        return {self._in_tally: np.broadcast_to(values, shape)[:, None]}

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum one SNR's values [values, C] over the channels, with what an interval needs."""
        return block_sums(values)

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        """Return its columns for a point, from the sums over all channels."""
        means = tally.extra_means()
        columns = with_ends(self.name, mean_with_interval(tally.channels, means[self._in_tally]))
        references = point.get("references", ()) if self.is_paired else ()
        for number in range(len(references)):
            difference = mean_with_interval(tally.channels, means[f"{self._in_tally} {number}"])
            columns |= with_ends(numbered(f"{self.name}_difference", number), difference)
        return columns

    def paired_sums(
        self, arrays: Mapping[str, np.ndarray], of_references: Sequence[Mapping[str, np.ndarray]]
    ) -> dict[str, list[float]]:
        """Sum its differences from each reference, given one SNR's arrays from `measure`."""
        if not self.is_paired:
            return {}
        name = self._in_tally
        return {
            f"{name} {number}": block_sums(arrays[name] - reference[name]).tolist()
            for number, reference in enumerate(of_references)
        }

    @property
    def title(self) -> str:
        """Its name, or that of its class if the system calls for it and so it needs none."""
        return getattr(self, "name", type(self).__name__)

    @property
    def has_plain_sums(self) -> bool:
        """Whether it is a built-in one, whose sums are stored under their bare names."""
        return not hasattr(self, "name") or self.name in METRICS_WITH_PLAIN_SUMS

    def stored_name(self, name: str) -> str:
        """Return the name that a tally has for its sums of this name, apart from any other's."""
        has_its_name = name == self._in_tally or name.startswith(f"{self._in_tally} ")
        return name if self.has_plain_sums or has_its_name else self._prefix + name

    def own_view(self, tally: Tally) -> Tally:
        """Return the tally with its own sums under the names that `measure` gave them."""
        own = {
            name.removeprefix(self._prefix): sums
            for name, sums in tally.extra_sums.items()
            if name.startswith(self._prefix)
        }
        return replace(tally, extra_sums={**tally.extra_sums, **own})

    @property
    def _prefix(self) -> str:
        return f"metric {self.title}: "

    @property
    def _in_tally(self) -> str:
        """The name of its sums, which no built-in sums have."""
        return f"metric {self.title}"


METRICS = Registry[Metric]("metric", __package__)


@dataclass(frozen=True)
class MetricOfPrecoder(Metric):
    """A metric of the precoder itself, such as its cost, which needs no sums over the channels.

    A subclass writes `profile`. That is called once for each precoder, on one thread and before the
    channels are simulated, or once for each SNR if the precoder reads the noise.
    """

    def profile(self, trial: Trial) -> dict[str, object]:
        """Return its columns as plain numbers or words, and None for a number that is not known.

        A name that begins with an underscore is kept for `columns`, but gives no column.
        """
        raise NotImplementedError

    def profile_in(self, point: Description) -> dict[str, Any]:
        """Return what `profile` has found for a point."""
        return point[PROFILES][self.name]

    def measure(self, outcome: Outcome) -> dict[str, np.ndarray]:
        return {}

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        return {
            name: math.nan if value is None else value
            for name, value in self.profile_in(point).items()
            if not name.startswith("_")
        }


def metric_of(spec: Spec) -> Metric:
    """Build a metric from its name, or from a mapping with `name` and its options."""
    name, options = name_and_options("metric", spec)
    kind = METRICS.find(name)
    if is_built_in_column(name):
        raise InputError(f"Results already have a column {name}: give the metric another name.")
    return kind.of(options)


def need_words(specs: Sequence[Spec]) -> bool:
    """Say whether any of these metrics needs as many symbols on each channel as a code does."""
    return any(metric_of(spec).needs_words for spec in specs)


def checked_specs(specs: Sequence[Spec], system: System) -> list[dict[str, object]]:
    """Return the user's metrics with all their options, once each has accepted the system."""
    metrics = [metric_of(spec) for spec in specs]
    if len({metric.name for metric in metrics}) < len(metrics):
        raise InputError("metrics names a metric twice, but it has one column: give it once.")
    for metric in metrics:
        metric.check(system)
    # As they will be read from a shard, so that the two compare equal.
    return json.loads(json.dumps([metric.spec() for metric in metrics]))
