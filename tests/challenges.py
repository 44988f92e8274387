"""A SIMULATED booth that knows only the sound that it is given."""

import io
import wave

import numpy as np

from biometric.preprocessing.pulses import decode
from biometric.simulation.sweeps import respond
from biometric.stimuli.challenge import Challenge
from biometric.stimuli.sequence import sweeps_of
from biometric.stimuli.vowels import synthesise

_SWEEPS = sweeps_of(synthesise(100, 100))


def heard(sound, session, noise=0.3):
    """The raw block of `session`'s person. The challenges are random, so the noise is low enough to be sure of."""
    onsets, codes = zip(*decode(sound[:, 1], 48000))
    return respond(session, Challenge(_SWEEPS, codes, np.array(onsets)), np.random.default_rng(onsets), noise)


def heard_as_files(wav, session, noise=0.3):
    """For `files=`, with the query `QUERY`."""
    with wave.open(io.BytesIO(wav)) as file:
        assert file.getparams()[:3] == (2, 2, 48000)
        sound = np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, 2) / 32768
    np.savez(archive := io.BytesIO(), eeg=heard(sound, session, noise).recordings[0].read().astype(np.float32))
    return [("files", ("block.npz", archive.getvalue()))]


QUERY = {"rate": 9606, "unit": "uV", "pulses": "2"}
