"""How long a precoder takes on this machine."""

from time import perf_counter

from ide2net.kernels.simd.threads import set_threads, thread_count
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.custom import Custom
from ide2net.precoders.core.running import is_refined
from ide2net.simulation.metrics.base import MetricOfPrecoder
from ide2net.simulation.replayed import Replayed
from ide2net.simulation.trial import Trial

_ENOUGH_SECONDS = 0.3  # of timed calls, of which the quickest counts
_MOST_CALLS = 20


class Time(MetricOfPrecoder):
    """The microseconds that a precoder takes for a vector, or for an OFDM symbol, on one core.

    It is timed on the evaluation's first block of channels. The work for a channel is included, and
    so is shared among the vectors on it. `ran_as` says whether the time is that of a kernel, of a
    torch form or of a function of the user's own.
    """

    name = "time"

    def profile(self, trial: Trial) -> dict[str, object]:
        if isinstance(trial.precoder, Replayed):
            return {"microseconds": None, "ran_as": "replayed"}
        channels, vectors = trial.block.precoder_input.shape[:2]
        threads = thread_count()
        set_threads(1)
        try:
            with trial.as_evaluated():
                seconds = _least_seconds(trial)
                ran_as = _ran_as(trial.precoder)
        finally:
            set_threads(threads)
        microseconds = 1e6 * seconds / (channels * vectors)
        return {"microseconds": float(f"{microseconds:.3g}"), "ran_as": ran_as}


def _least_seconds(trial: Trial) -> float:
    """Return the time of the quickest of a few calls, as others were held up by the machine."""
    trial.precode(channels=1)  # the first call may compile or tune
    times: list[float] = []
    while sum(times) < _ENOUGH_SECONDS and len(times) < _MOST_CALLS:
        start = perf_counter()
        trial.precode()
        times.append(perf_counter() - start)
    return min(times)


def _ran_as(precoder: Precoder) -> str:
    """Say what kind of code has been timed. Any compiled step makes it a kernel."""
    if precoder.runs_kernel or precoder.has_cpu_solver or is_refined(precoder):
        return "kernel"
    return "own code" if isinstance(precoder, Custom) else "torch"
