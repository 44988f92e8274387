"""The default matcher's tuned constants, each with its reason. They were chosen on the 14 Ottawa people."""

import numpy as np

BETWEEN_SHARE = {"harmonics": 0.7, "slow_wave": 0.85, "slow_wave_by_stimulus": 0.5, "noise_spectrum": 0.7}
"""ρ: the share of the variance without noise that a person keeps between days.

It is fixed, because most galleries have one session of each person, which cannot tell the person from the day.
"""
WEIGHT = {"harmonics": 0.5, "slow_wave": 1.0, "slow_wave_by_stimulus": 1.0, "noise_spectrum": 0.5}
"""w: neighbouring harmonics rise and fall together, and so does the noise around them, so each counts half."""
LEAST_WEIGHT = 0.05
"""Of evidence that seems all noise. It keeps a weak cohort's scores from being all zero."""
SLOW_WAVE_OVERCOUNT = 2
"""The slow wave's evidence may count this many times, about as the harmonics' does at its weight."""

DEGREES_OF_FREEDOM = 8
"""ν of Student's t: tails heavy enough that one odd value cannot veto a match."""
LEAST_VARIANCE = 0.3
"""As a share of the noise: a small cohort cannot tell any less from none."""

LATENCY_SD_S = 1.5e-4
"""The latency prior: how much a response's latency changes between visits."""
LATENCY_GRID_SD = np.linspace(-2.5, 2.5, 11)
"""The latencies that are summed over. A step turns the highest harmonic by a tenth of a cycle."""
SWAPPED_LEADS_ODDS = 0.02
"""Of a session with the wrong sign. One of the 28 Ottawa sessions seems to have it."""

MEAN_ATTACK_ODDS = 0.01
"""That a probe is an average of many people, which lies near everybody's template."""
MEAN_ATTACK_VARIANCE = 0.15
"""As a share of the variance between people: how far one group's average lies from another's."""
UNUSUAL_NOISE_CHANCE = 0.1
"""That today's noise is unlike the person's usual noise. It caps what a restless day can cost them."""
NOISE_ESTIMATES = 3
"""Independent estimates of the noise around one harmonic of one sub-average: six points that overlap by half."""

STEEPEST_TAIL = 3.0
"""The score that makes a false match e times rarer.

A true log ratio would need 1. This one counts some evidence twice, and real strangers' tails show under 3.
"""
