"""The default matcher's tuned constants, each with its reason. They were chosen on the 14 Ottawa people."""

from typing import NamedTuple


class Kind(NamedTuple):
    """The constants of one kind of evidence."""

    between_share: float
    """ρ: the share of the variance without noise that a person keeps between days.

    Each is near the correlation between the Ottawa people's two days. It is the prior for `between_days`, and
    stands alone where everybody has one session, which cannot tell the person from the day.
    """
    weight: float
    """w: under 1 where neighbouring values rise and fall together, so that they are not counted twice."""


SLOW_SHARED, HARMONIC_SHARED, OWN = Kind(0.9, 1.0), Kind(0.75, 0.7), Kind(0.5, 0.5)
"""The slow wave's and the harmonics' means over the stimuli, and each stimulus's departure from either."""
ONE_STIMULUS = Kind(0.8, 0.8), Kind(0.6, 0.5)
"""The slow wave and the harmonics of a lone stimulus, which hold both of those parts."""
ONE_STIMULUS_MARGIN = 1.0
"""Taken off the score of a probe with one stimulus, whose gain and delay are less sure than the model assumes."""
NOISE_SPECTRUM = Kind(0.7, 0.5)
PRIOR_PEOPLE = 14
"""ρ's prior counts as this many people with two sessions: as many as it came from."""
BIN_WEIGHT, SLOW_BIN_WEIGHT = 0.3, 0.8
"""Further factors with no F0: a tone spreads over about three bins, and the slow ones then hold a tone too."""
MOST_OVERCOUNT = 2
"""Where the cohort shows that values move together, their evidence may count at most this many times."""

DEGREES_OF_FREEDOM = 8
"""ν of Student's t: tails heavy enough that one outlying value cannot reject a match alone."""
LEAST_VARIANCE = 0.1
"""As a share of the noise. It keeps a weak cohort's scores from being all zero."""
NOISE_ESTIMATES = 3
"""Independent estimates of the noise around one harmonic of one sub-average: six points that overlap by half."""
UNUSUAL_NOISE_CHANCE = 0.1
"""The prior probability that a probe's noise is unlike its owner's usual noise. It limits the score lost to that."""
MEAN_ATTACK_ODDS = 0.01
"""The prior odds that a probe is an average of many people, which lies near everybody's template."""
MEAN_ATTACK_VARIANCE = 0.15
"""As a share of the variance between people: how far one group's average lies from another's."""

LOST_FACTOR = 3
"""Multiplies the variance added where drift or hum was removed, since neighbouring values lose the same part."""
GAIN_SD = 0.3
"""The SD between people of the natural log of a response's size: the prior on a noisy probe's gain."""
GAIN_OUTLIER = 1.5
"""A value with over this many times its usual power counts for less in the gain."""
LATENCY_SD_S = 2.5e-4
"""The latency prior: how much latency differs between people who are recorded alike."""
DELAY_CHANCE, LONGEST_DELAY_S = 0.05, 4.6e-3
"""The prior probability of an uncorrected delay, and its largest size: 4 ms plus two SDs of latency."""
DELAY_STEP_S = 7.5e-5
"""A step turns the highest harmonic by under a tenth of a cycle."""
SWAPPED_LEADS_ODDS = 0.02
"""The prior odds that a session has the wrong sign. One of the 28 Ottawa sessions seems to have it."""
ALIGNMENTS = 12
"""The likeliest signs and delays of a probe, which are summed over. They span 0.9 ms if they are all neighbours."""
ALIGNMENT_WEIGHT = 0.25
"""The weight of the fit to the cohort's mean in choosing alignments. It is low, as people differ from the mean."""

SET_UP_FROM = 3.0
"""The squared distance from the mean that one complex value in twenty passes by chance.

Whatever lies beyond is put down to the set-up, which a stranger may share.
"""
UNUSUAL_FROM = 0.6
"""A template is scored more strictly from this atypicality on, and most strictly at 1, where it meets a limit."""
UNUSUAL_SET_UP = 0.5
"""F / (T + N) that every value of an atypical template is then given, since its fault may reach them all."""
WAVE_LIMIT, STIMULI_LIMIT, STRONGEST_LIMIT, NOISE_LIMIT = 4.5, 2.0, 2.8, 6.0
"""Mean squared distances from the cohort at which a session is atypical. Each is just past the clean sessions'."""
LOW_NOISE_LIMIT = 6.6
"""The same for the one distance of the lowest bands' noise from the rest: the 99th percentile of χ²(1)."""
MISLABELLED_LIMIT = 12.0
"""The log likelihood ratio by which the stimuli must fit better in another order."""
PREDICTION_ALPHA = 0.001
"""The tail probability at which the limits are widened for the cohort's size, as a prediction interval is."""
