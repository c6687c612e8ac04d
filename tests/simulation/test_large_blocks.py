"""Blocks that take gigabytes are not multiplied by the threads."""

import threading

import ide2net
from ide2net.simulation import draws, evaluation


def test_they_run_one_after_another(monkeypatch):
    threads = set()
    estimate_channel = evaluation.estimate_channel

    def noting_its_thread(*arguments):
        threads.add(threading.current_thread())
        return estimate_channel(*arguments)

    monkeypatch.setattr(evaluation, "estimate_channel", noting_its_thread)
    monkeypatch.setattr(draws, "_ENTRIES_IN_GIGABYTE", 16, raising=False)
    monkeypatch.setattr("ide2net.kernels.simd.threads._chosen_count", 2)
    ide2net.simulate({"p": "zf"}, N=8, K=2, max_channels=1024, progress=False)
    assert threads == {threading.current_thread()}
