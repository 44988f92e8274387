"""The search for copies among simulated files, beside the exact test of every pair, on one core."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import interleaved, machine, show
from biometric.evaluation.data.copy_search import are_copies, copied_pairs
from biometric.features.replay import quantise, whiten, whiten_run
from biometric.features.replay_sketches import PeakCodes, PhaseSteps, Sketcher
from biometric.simulation.listeners import Listener
from biometric.values.session import Array

COUNTS = (30, 300, 3000)


def runs(count: int) -> list[Array]:
    """Four minutes of noise each. The last is a minute of the first."""
    first = np.random.default_rng(0).normal(size=(2, 240 * 128))
    others = (np.random.default_rng(seed).normal(size=first.shape) for seed in range(1, count - 1))
    return [whiten_run(first)[None], *(whiten_run(run)[None] for run in others), whiten_run(first[:, 9001:16681])[None]]


def responses(count: int) -> list[Array]:
    """Simulated listeners' FFRs. The last is the first, inverted and shifted."""
    sessions = (Listener(0, number).session(0) for number in range(count // 4 + 1))
    data = [response.data for session in sessions for response in session.responses.values()][: count - 1]
    return [quantise(whiten(own)) for own in [*data, -np.roll(data[0], 5, -1)]]


def measure(name: str, make: Callable[[int], list[Array]], sketcher: Sketcher) -> None:
    for count in COUNTS:
        files = make(count)
        start = time.perf_counter()
        found = copied_pairs(files, sketcher)
        ours = time.perf_counter() - start
        (a_pair,) = interleaved([partial(lambda files, turn: are_copies(files[turn], files[turn + 1]), files)], 25)
        every = a_pair * count * (count - 1) / 2
        show(name, count, f"{ours:.2f} s", f"{every:.2f} s", f"{every / ours:.0f}×", found == [(0, count - 1)])


if __name__ == "__main__":
    print(machine())
    show("Simulated files", "Count", "Search", "Every pair, from the time of 25", "Ratio", "Found just the copy")
    with threadpool_limits(1):
        measure("EEG, 4 min", runs, PeakCodes())
        measure("FFR", responses, PhaseSteps())
