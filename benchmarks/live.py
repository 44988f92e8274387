"""Processor time and latency of `verify --live`, on a simulated stream of 8 channels at 16 kHz in real time."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import loopback
from benchmarks.measuring import BIOMETRIC, machine, show
from biometric import Gallery
from biometric.live.player import play
from biometric.simulation.listeners import Listener
from biometric.simulation.listening import listen
from biometric.stimuli.sequence import write_sequence
from biometric.stimuli.vowels import synthesise
from biometric.values.session import Array, Recording

_CHANNELS = tuple(f"E{number}" for number in range(8))
_PEOPLE, _MINUTES, _BLOCK_S = 12, 3, 15


def _enrol(folder: Path) -> None:
    (folder / "key").write_text("0123456789abcdef" * 4)
    random = np.random.default_rng(0)
    with Gallery.create(folder / "lab.db", key_file=folder / "key") as gallery:
        for number in range(_PEOPLE):
            session = Listener(5, number).session(0)
            responses = {
                name: replace(own, data=own.data + random.normal(0, 0.01, (2, 8, own.samples)), channels=_CHANNELS)
                for name, own in session.responses.items()
            }
            gallery.enroll(f"S{number}", replace(session, responses=responses), force=True)


def _recording(folder: Path, day: int) -> Recording:
    """One listener's channel eight times over, each with some noise of its own, and the pulses."""
    write_sequence(synthesise(100.0, 100.0), _MINUTES, folder / "sequence.wav")
    heard = listen(folder / "sequence.wav", Listener(5, 0), day)
    eeg, pulses = heard.read().astype(np.float32)
    channels = eeg + 0.3 * np.random.default_rng(day).standard_normal((len(_CHANNELS), len(eeg)), np.float32)
    return Recording.of(np.vstack([channels, pulses]), heard.rate_hz, (*_CHANNELS, "Pulses"), heard.source)


def _processor_s() -> float:
    return os.times().children_user + os.times().children_system


def _measure(folder: Path, day: int, label: str) -> None:
    recording, before_s = _recording(folder, day), _processor_s()
    starts: list[float] = []

    def fetch(start: int, stop: int) -> Array:
        starts.append(time.monotonic())
        return recording.fetch(start, stop)

    player = threading.Thread(target=play, args=(replace(recording, fetch=fetch), "bench", 1, 60, str), daemon=True)
    player.start()
    command = [*BIOMETRIC, "verify", "S0", "--live", "lsl:bench", "--pulses", "Pulses", "--json"]
    command += ["--db", str(folder / "lab.db"), "--key-file", str(folder / "key")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        assert child.stdout and child.stderr
        result = json.loads(child.stdout.readline())
        followed_s = time.monotonic() - starts[0]
        blocks = child.stderr.read().count("sweeps kept")
    player.join()
    share = (_processor_s() - before_s) / followed_s
    decision = f"{result['decision']} after {blocks * _BLOCK_S} s"
    show(label, decision, f"{share:.0%} of a core", f"{followed_s - blocks * _BLOCK_S:.2f} s after the block's end")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--isolated"]:
        _enrol(Path(sys.argv[2]))
        _measure(Path(sys.argv[2]), 1, "The first attempt, which calibrates the gallery")
        _measure(Path(sys.argv[2]), 2, "The next attempt")
    elif not loopback.is_available():
        sys.exit("This needs a network namespace: `unshare` and `ip`, on Linux.")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            done = loopback.run([sys.executable, "-m", "benchmarks.live", "--isolated", scratch], Path(scratch), 600)
        print(machine(), done.stdout, sep="\n", end="")
        sys.exit(done.stderr if done.returncode else 0)
