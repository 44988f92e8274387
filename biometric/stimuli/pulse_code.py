"""The trigger code: two pulses, of which the first marks a sound's onset and the second, by its delay, names it."""

from biometric.stimuli.vowels import FORMANTS

EVENTS: dict[str, list[str]] = {name: [str(2 * place + 1), str(2 * place + 2)] for place, name in enumerate(FORMANTS)}
"""Each vowel's codes for condensation and rarefaction."""
SPACING_MS = {code: 8.0 + 4.0 * int(code) for codes in EVENTS.values() for code in codes}
"""From the start of the first pulse to the start of the second."""
PULSE_MS = 2.0
CLEAR_MS = 50.0
"""Longer than any spacing, and shorter than the silence between two pairs."""
