"""Removes artefacts by ICA, with ICLabel to name the components. The voice study cleans this way.

ICLabel was trained on extended Infomax of average-referenced EEG from 1 to 100 Hz. So the components are fitted
and labelled on such a copy. Their removal is a spatial filter, which then applies to any band of the recording.
"""

import numpy as np

from biometric.preprocessing.continuous import filtered_in_microvolts
from biometric.preprocessing.spatial import as_raw
from biometric.support.errors import require
from biometric.values.session import Array, Recording

_BAND_HZ = (1, 100)
_HIGHEST_RATE_HZ = 256
_USABLE_SHARE = 0.45
"""Of the rate: where `filtered` ends a band at the latest."""
_LOW_PASSED = 0.01
"""Power at 70–100 Hz over that at 20–40 Hz. EEG that falls as 1 / f² has 0.11."""
_KEPT = ("brain", "other")
_MOST_COMPONENTS = 32


def wide_band(recording: Recording, notch_hz: float) -> Recording:
    """The copy for ICA: 1 to 100 Hz, or as much of that as the rate allows, in µV."""
    rate_hz = min(round(recording.rate_hz), _HIGHEST_RATE_HZ)
    return filtered_in_microvolts(recording, _BAND_HZ, notch_hz, rate_hz)[0]


def band_limit(wide: Recording) -> str:
    """Why a copy from `wide_band` does not reach 100 Hz. Empty if it does."""
    from scipy.signal import welch

    if (top_hz := _USABLE_SHARE * wide.rate_hz) < _BAND_HZ[1]:
        return f"a rate of {wide.rate_hz:g} Hz gives only 1–{top_hz:.0f} Hz"
    hertz, power = welch(wide.read(), wide.rate_hz, nperseg=min(round(wide.rate_hz), wide.samples))
    middle, top = (np.median(power[:, (hertz >= low) & (hertz <= high)]) for low, high in ((20, 40), (70, 100)))
    if top < _LOW_PASSED * middle:
        return "the headset or an earlier filter left almost nothing above 70 Hz"
    return ""


def remove_artefacts(
    data: Array, wide: Recording, method: str, probability: float, seed: int
) -> tuple[Array, list[str]]:
    """Removes from `data` the components of `wide` that ICLabel calls artefacts with more than `probability`.

    `data` and the result are (channels, samples) in µV, with the channels of `wide` at any rate.
    The result has the average reference. The components are named too.
    """
    require("eeg", "mne_icalabel")
    import mne
    from mne_icalabel import label_components

    with mne.use_log_level("error"):
        copy = as_raw(wide.read(), wide.rate_hz, wide.channels, "ICA").set_eeg_reference()
        rank = min(int(np.linalg.matrix_rank(np.cov(copy.get_data()), rtol=1e-7)), _MOST_COMPONENTS)
        extended = {"extended": True} if method == "infomax" else None
        ica = mne.preprocessing.ICA(rank, method=method, fit_params=extended, random_state=seed).fit(copy)
        found = label_components(copy, ica, "iclabel")
        labels = enumerate(zip(found["labels"], found["y_pred_proba"]))
        removed = {k: f"{label} ({p:.0%})" for k, (label, p) in labels if label not in _KEPT and p > probability}
        raw = as_raw(data, wide.rate_hz, wide.channels, "ICA").set_eeg_reference()
        return 1e6 * ica.apply(raw, exclude=list(removed)).get_data(), list(removed.values())
