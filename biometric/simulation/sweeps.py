"""Semi-synthetic raw blocks: a session's averages as the response to each sound, in noise of their own spectrum."""

from __future__ import annotations  # Or the annotations would load numpy.random for every `verify`.

import numpy as np

from biometric.stimuli.challenge import Challenge
from biometric.stimuli.pulse_code import EVENTS
from biometric.stimuli.sequence import PULSE_LEVEL
from biometric.stimuli.vowels import RATE_HZ
from biometric.values.session import Array, Recording, Session

PULSES = "Pulses"
_SWEEPS = 3000
"""Of each vowel in a session of 24 minutes, as in the FFR study."""
_PULSE_UV = 1000.0
_VOWELS = {code: name for name, codes in EVENTS.items() for code in codes}


def respond(session: Session, challenge: Challenge, random: np.random.Generator, noise: float = 1.0) -> Session:
    """What an amplifier would record, with the pulses as a last channel. `noise` multiplies the noise's amplitude."""
    first = next(iter(session.responses.values()))
    right, rate_hz = challenge.frames()[:, 1], first.rate_hz
    frames = np.arange(0, len(right), RATE_HZ / rate_hz)
    eeg = noise * _sweep_noise(session, len(frames), random)
    for onset, code in zip(np.searchsorted(frames, challenge.onsets), challenge.codes):
        response = session.responses[_VOWELS[code]]
        start = onset + round(response.start_ms * rate_hz / 1000)
        eeg[:, start : start + response.samples] += response.data.mean(0)
    pulses = _PULSE_UV / PULSE_LEVEL * right[frames.astype(int)]
    return _block(np.vstack([eeg, pulses]), rate_hz, (*first.channels, PULSES))


def with_pulses_of(played: Session, today: Session) -> Session:
    """The EEG of one block from `respond`, looped or cut to length, beside the pulses of another."""
    [old], [new] = played.recordings, today.recordings
    eeg = old.read()[:-1, np.arange(new.samples) % old.samples]
    return _block(np.vstack([eeg, new.read()[-1]]), new.rate_hz, new.channels)


def _sweep_noise(session: Session, samples: int, random: np.random.Generator) -> Array:
    """Steady Gaussian noise (channels, samples). Its spectrum is the variance between sub-averages, for one sweep."""
    traces = np.array([response.data for response in session.responses.values()])
    sub_averages, length = traces.shape[1], traces.shape[-1]
    power = np.fft.rfft(traces).var(1, ddof=1).mean(0) / length * _SWEEPS / sub_averages
    size = length * (1 + samples // length)  # The FFT is slow for most other sizes.
    gains = np.sqrt([np.interp(np.fft.rfftfreq(size), np.fft.rfftfreq(length), own) for own in power])
    return np.fft.irfft(gains * np.fft.rfft(random.normal(size=(len(power), size))), size)[:, :samples]


def _block(data: Array, rate_hz: float, channels: tuple[str, ...]) -> Session:
    source = "A semi-synthetic block"
    return Session(source=source, recordings=(Recording.of(data, rate_hz, channels, source),))
