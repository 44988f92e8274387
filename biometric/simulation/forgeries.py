"""Semi-synthetic forgeries, and what a gallery would get of them during a challenge."""

from __future__ import annotations  # Or the annotations would load numpy.random for every `verify`.

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from biometric.simulation.blends import blend
from biometric.simulation.short_probes import noisier
from biometric.simulation.sweeps import averaged_block
from biometric.stimuli.challenge import LONGEST_GAP_MS, Challenge
from biometric.stimuli.sequence import frames_in
from biometric.values.conformed import ConformedResponses, ConformedSession
from biometric.values.session import Array, Session

_SHARES = (0.15, 0.3, 0.5)


def fitted_blend(
    donors: Sequence[ConformedSession],
    conform: Callable[[Session], ConformedSession],
    score: Callable[[ConformedSession], float],
) -> ConformedSession:
    """Greedy forward selection. From the first donor on, each next one is mixed in at the share that scores best.

    A donor who raises the score at no share is left out.
    """
    best, best_score = donors[0], score(donors[0])
    for donor in donors[1:]:
        for tried in [conform(blend(best, donor, share)) for share in _SHARES]:
            if (tried_score := score(tried)) > best_score:
                best, best_score = tried, tried_score
    return best


def with_fresh_noise(stolen: ConformedResponses) -> Session:
    """Each sub-average is the session's mean waveform, plus new noise with the spectrum and power of the old."""
    doubled = noisier(stolen, 2).traces
    fresh = replace(stolen, traces={name: own.mean(0) + doubled[name] - own for name, own in stolen.traces.items()})
    return blend(fresh, fresh, 0)


def challenged(forgery: Session, vowels: Mapping[str, Array], answers: bool, seed: int) -> Iterator[Session]:
    """Endless blocks, each averaged at the sounds of a new challenge.

    With `answers`, a device hears each sound and gives the forgery's response to it.
    Otherwise a recording is played, which was made in the same way for another challenge.
    """
    random, drawn = np.random.default_rng(seed), Challenge.draw(vowels)
    while True:
        asked = _redrawn(drawn, random)
        yield averaged_block(forgery, asked if answers else _redrawn(drawn, random), asked, random)


def _redrawn(drawn: Challenge, random: np.random.Generator) -> Challenge:
    """With a new order and new gaps, from a seed. A gallery's own draws take none."""
    period = max(map(len, drawn.sweeps.values()))
    steps = period + random.integers(frames_in(LONGEST_GAP_MS), size=len(drawn.codes) - 1, endpoint=True)
    codes = tuple(random.permutation(sorted(drawn.codes)).tolist())
    return Challenge(drawn.sweeps, codes, np.cumsum([drawn.onsets[0], *steps]))
