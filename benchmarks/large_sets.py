"""`biometric benchmark` on ten times the sessions: its time and peak memory, on simulated 32-channel EEG.

python -m benchmarks.large_sets [SECONDS A SESSION] [OPTIONS OF THE COMMAND]
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import BIOMETRIC, machine, peak_mib, show
from biometric.readers.datasets import SIMULATED_MARK

_CHANNELS, _RATE_HZ = 32, 256
_SESSIONS = (30, 300)


def write_people(folder: Path, people: int, seconds: int) -> None:
    """Pink sources, mixed onto the channels differently for each person, on two days."""
    samples = seconds * _RATE_HZ
    colour = np.maximum(np.fft.rfftfreq(samples, 1 / _RATE_HZ), 1) ** -0.6
    for person in range(people):
        random = np.random.default_rng(person)
        mixing = np.eye(_CHANNELS) + random.normal(0, 0.5 / _CHANNELS**0.5, (_CHANNELS, _CHANNELS))
        for day in ("test", "retest"):
            sources = np.fft.irfft(np.fft.rfft(random.normal(size=(_CHANNELS, samples))) * colour)
            (session := folder / f"P{person:03}" / day).mkdir(parents=True)
            np.save(session / "eeg.npy", (10 * mixing @ sources / sources.std()).astype(np.float32))
    (folder / SIMULATED_MARK).touch()


def main(seconds: str = "60", *options: str) -> None:
    print(f"{machine()}. SIMULATED sessions of {seconds} s.\n")
    show("Sessions", "Processor time, s", "Peak memory, MiB")
    show("---", "---", "---")
    found = []
    for sessions in _SESSIONS:
        with tempfile.TemporaryDirectory() as folder:
            write_people(Path(folder), sessions // 2, int(seconds))
            before_s = _children_s()
            mib = peak_mib([*BIOMETRIC, "benchmark", folder, "--rate", _RATE_HZ, "--unit", "uV", *options])
            found.append((_children_s() - before_s, mib))
        show(sessions, f"{found[-1][0]:.0f}", f"{mib:.0f}")
    show("Ratio", *(f"{large / small:.2f}" for small, large in zip(*found)))


def _children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    main(*sys.argv[1:])
