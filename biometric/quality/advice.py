"""What each quality measure is called in the terminal and the console, and what to try when it misses its limit."""

from dataclasses import dataclass

RULE_WORDS = {"mean": "Mean", "all": "Worst", "any": "Best"}
"""Which of the stimuli's values each rule holds against the limit."""


@dataclass(frozen=True)
class Wording:
    label: str
    advice: str


WORDING = {
    "pcc_time": Wording(
        "Waveform repeatability",
        "The sub-averages disagree: check electrode impedances, let the person relax, record more sweeps.",
    ),
    "pcc_spectrum": Wording(
        "Spectrum repeatability",
        "The sub-averages' spectra disagree: look for muscle or mains noise, and record more sweeps.",
    ),
    "pnr": Wording(
        "Harmonic peak-to-noise ratio",
        "The harmonics barely rise over the noise: check the earphone, the level and F0, and record more sweeps.",
    ),
    "flatness": Wording(
        "Spectral flatness",
        "The spectrum is as flat as noise: check that the stimulus played and the electrodes are connected.",
    ),
    "clean_s": Wording(
        "Clean EEG in seconds",
        "Too little of the EEG is free of artefacts: let the person sit still, and record for longer.",
    ),
    "mains": Wording(
        "Mains-to-EEG ratio",
        "Mains hum swamps the EEG: check the ground and reference electrodes, and move power cables away.",
    ),
    "tilt": Wording(
        "Low-to-high frequency power ratio",
        "The spectrum is as level as noise: check that the electrodes touch the scalp, and relax the jaw.",
    ),
}
