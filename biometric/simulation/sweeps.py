"""Semi-synthetic raw blocks: a session's averages as the response to each sound, in noise of their own spectrum."""

from __future__ import annotations  # Or the annotations would load numpy.random for every `verify`.

import numpy as np

from biometric.stimuli.challenge import Challenge
from biometric.stimuli.pulse_code import EVENTS
from biometric.stimuli.sequence import PULSE_LEVEL
from biometric.stimuli.vowels import RATE_HZ
from biometric.values.session import Array, Recording, Response, Session

PULSES = "Pulses"
_SWEEPS = 3000
"""Of each vowel in a session of 24 minutes, as in the FFR study."""
_SOURCE = "A semi-synthetic block"
_PULSE_UV = 1000.0
_VOWELS = {code: name for name, codes in EVENTS.items() for code in codes}


def respond(session: Session, challenge: Challenge, random: np.random.Generator, noise: float = 1.0) -> Session:
    """What an amplifier would record, with the pulses as a last channel. `noise` multiplies the noise's amplitude."""
    first = next(iter(session.responses.values()))
    right, rate_hz = challenge.frames()[:, 1], first.rate_hz
    frames = np.arange(0, len(right), RATE_HZ / rate_hz)
    eeg = noise * _sweep_noise(session, len(frames), random)
    _add_responses(eeg, session, challenge)
    pulses = _PULSE_UV / PULSE_LEVEL * right[frames.astype(int)]
    return _block(np.vstack([eeg, pulses]), rate_hz, (*first.channels, PULSES))


def averaged_block(session: Session, heard: Challenge, asked: Challenge, random: np.random.Generator) -> Session:
    """The EEG of `respond` to one challenge, averaged at the sounds of the same or another, into two sub-averages.

    It is far quicker than averaging a raw block, since no pulses are decoded and nothing is filtered or rejected.
    """
    first = next(iter(session.responses.values()))
    last_s = max(heard.onsets[-1], asked.onsets[-1]) / RATE_HZ
    eeg = _sweep_noise(session, round((last_s + 1) * first.rate_hz), random)
    _add_responses(eeg, session, heard)
    responses = {}
    for name, starts in _sweep_starts(session, asked).items():
        own = session.responses[name]
        sweeps = np.array([eeg[:, start : start + own.samples] for start in starts])
        halves = np.array([sweeps[0::2].mean(0), sweeps[1::2].mean(0)])
        responses[name] = Response(halves, own.rate_hz, own.start_ms, own.channels, _SOURCE)
    return Session(responses, source=_SOURCE)


def with_pulses_of(played: Session, today: Session) -> Session:
    """The EEG of one block from `respond`, looped or cut to length, beside the pulses of another."""
    [old], [new] = played.recordings, today.recordings
    eeg = old.read()[:-1, np.arange(new.samples) % old.samples]
    return _block(np.vstack([eeg, new.read()[-1]]), new.rate_hz, new.channels)


def _sweep_starts(session: Session, challenge: Challenge) -> dict[str, Array]:
    """For each vowel, the samples at which its sweeps begin."""
    vowels, starts = np.array([_VOWELS[code] for code in challenge.codes]), {}
    for name in np.unique(vowels).tolist():
        own = session.responses[name]
        onsets = np.ceil(challenge.onsets[vowels == name] / (RATE_HZ / own.rate_hz)).astype(int)
        starts[name] = onsets + round(own.start_ms * own.rate_hz / 1000)
    return starts


def _add_responses(eeg: Array, session: Session, challenge: Challenge) -> None:
    for name, starts in _sweep_starts(session, challenge).items():
        mean = session.responses[name].data.mean(0)
        for start in starts:
            eeg[:, start : start + mean.shape[1]] += mean


def _sweep_noise(session: Session, samples: int, random: np.random.Generator) -> Array:
    """Steady Gaussian noise (channels, samples). Its spectrum is the variance between sub-averages, for one sweep."""
    traces = np.array([response.data for response in session.responses.values()])
    sub_averages, length = traces.shape[1], traces.shape[-1]
    power = np.fft.rfft(traces).var(1, ddof=1).mean(0) / length * _SWEEPS / sub_averages
    size = length * (1 + samples // length)  # The FFT is slow for most other sizes.
    gains = np.sqrt([np.interp(np.fft.rfftfreq(size), np.fft.rfftfreq(length), own) for own in power])
    return np.fft.irfft(gains * np.fft.rfft(random.normal(size=(len(power), size))), size)[:, :samples]


def _block(data: Array, rate_hz: float, channels: tuple[str, ...]) -> Session:
    return Session(source=_SOURCE, recordings=(Recording.of(data, rate_hz, channels, _SOURCE),))
