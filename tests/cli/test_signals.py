import signal

import pytest

from ide2net.runs.failures import Interrupted, interruptible
from ide2net.tracking import Run


@pytest.mark.parametrize(("signals", "completed"), [(1, ["logged"]), (2, [])])
def test_only_a_second_signal_breaks_into_a_tracking_call(signals, completed):
    calls = []

    class Client:
        def log_artifact(self, run_id, path):
            for _ in range(signals):
                signal.raise_signal(signal.SIGTERM)
            calls.append(path)

    with pytest.raises(Interrupted), interruptible():
        Run(Client(), "id").artifacts(["logged"])
    assert calls == completed


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="There is no such signal here.")
def test_a_closed_terminal_ends_a_run_unless_it_is_under_nohup():
    before = signal.signal(signal.SIGHUP, lambda *_: None)
    try:
        with pytest.raises(Interrupted), interruptible():
            signal.raise_signal(signal.SIGHUP)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        with interruptible():
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, before)
