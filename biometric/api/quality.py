"""`assess_quality`: the gate's verdict on a session, or on each session of a data set."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from biometric.api.dataset import Dataset, read_dataset
from biometric.modalities import infer_modality
from biometric.quality.gate import Gate, Measures
from biometric.readers import bids
from biometric.readers.datasets import is_manifest
from biometric.readers.folders import listing
from biometric.readers.python_objects import read_session
from biometric.support.display import Shown
from biometric.support.errors import BiometricError
from biometric.support.limits import memory_error, ran_out_of_memory
from biometric.support.progress import track
from biometric.values.faults import Correction
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class SessionQuality(Shown):
    """The gate's verdict on one session, true if it passed. `stimuli` has each one's measures."""

    _brief = ("source", "passed", "codes")
    _detail = ("protocol", "measures", "reasons", "corrections", "warnings")

    def __init__(self, session: Session, spec: ProtocolSpec, gate: Gate) -> None:
        self._modality = infer_modality([session], spec)
        self._conformed = self._modality.conform(session)
        self.verdict = self._modality.assess(self._conformed, gate)
        self.source = session.source
        self.protocol = self._modality.protocol
        self.passed = self.verdict.passed
        self.reasons = self.verdict.reasons
        self.codes = self.verdict.codes
        self.corrections: tuple[Correction, ...] = self.verdict.corrections
        self.stimuli: Measures = self.verdict.stimuli
        self.warnings: tuple[str, ...] = self.to_json()["warnings"]

    def __bool__(self) -> bool:
        return self.passed

    @property
    def measures(self) -> dict[str, float]:
        """Each measure's mean over the stimuli."""
        return mean_measures(self.stimuli)

    def table(self) -> "DataFrame":
        """A row for each stimulus, and a column for each measure. One that could not be taken is NaN."""
        import pandas as pd

        measured = {name: dict(own) for name, own in self.stimuli.items()}
        return pd.DataFrame.from_dict(measured, orient="index").astype(float).rename_axis("stimulus")

    def plot(self, ax: "Axes | None" = None, *, spectra: bool = False) -> "Axes":
        """The waveforms as the gate saw them, with any fault shaded, or else their amplitude spectra."""
        from biometric.quality.plot import plot_on_axes

        return plot_on_axes(self.source, self._modality.panels(self._conformed), self.verdict, spectra, ax)

    def save_plot(self, path: str | os.PathLike[str]) -> None:
        """Writes waveforms and spectra side by side, as `quality --plot` does."""
        from biometric.quality.plot import plot_quality

        plot_quality(self.source, self._modality.panels(self._conformed), self.verdict, Path(path))

    def to_json(self) -> dict[str, Any]:
        """What `quality --json` prints."""
        return self._modality.summarise(self._conformed, self.verdict)


@dataclass(frozen=True, repr=False)
class DatasetQuality(Shown):
    """True if every session passed. `sessions` has the rows of `quality --dataset --json`."""

    sessions: tuple[dict[str, Any], ...]
    simulated: bool

    _brief = ("passed", "sessions", "refused", "simulated")
    _counted = ("sessions",)

    @property
    def refused(self) -> tuple[str, ...]:
        return tuple(f"{row['subject']}/{row['session']}" for row in self.sessions if not row["passed"])

    @property
    def passed(self) -> bool:
        return not self.refused

    def __bool__(self) -> bool:
        return self.passed

    def table(self) -> "DataFrame":
        """A row for each session, with each measure's mean over the stimuli."""
        import pandas as pd

        return pd.DataFrame(
            {name: row[name] for name in ("subject", "session", "passed")}
            | mean_measures(row["stimuli"])
            | {"codes": ", ".join(dict.fromkeys(row["codes"])), "reasons": " ".join(row["reasons"])}
            | {"simulated": self.simulated}
            for row in self.sessions
        )


@overload
def assess_quality(source: Session, **options: Any) -> SessionQuality: ...
@overload
def assess_quality(source: Dataset, **options: Any) -> DatasetQuality: ...
@overload
def assess_quality(source: Any, **options: Any) -> SessionQuality | DatasetQuality: ...
def assess_quality(
    source: Any,
    *,
    f0_hz: float | None = None,
    ffr: str | None = None,
    preset: str = "default",
    rule: str = "mean",
    limits: Mapping[str, float] | None = None,
    **reading: Any,
) -> SessionQuality | DatasetQuality:
    """Measures a session, or each session of a data set, and says whether it is good enough to enrol.

    `source` is a Session, anything that `read_session` takes, a Dataset, or a data set's folder or manifest.
    `f0_hz` is estimated unless given; 0 says that the stimuli have none.
    `preset`, `rule` and `limits` set the gate. Other keywords go to `read_session` or `read_dataset`.
    """
    gate = Gate(preset, rule, dict(limits or {}))
    if not isinstance(source, Session | Dataset):
        source = read_dataset(source, **reading) if _is_dataset(source) else read_session(source, **reading)
    elif reading:
        raise BiometricError(
            f"{', '.join(reading)} cannot apply to a {type(source).__name__} that has been read.",
            "check the spelling, or give it to `read_session` or `read_dataset`.",
        )
    if isinstance(source, Session):
        return SessionQuality(source, ProtocolSpec(f0_hz=f0_hz, ffr=ffr or "envelope"), gate)
    spec = ProtocolSpec(f0_hz=source._spec.f0_hz if f0_hz is None else f0_hz, ffr=ffr or source._spec.ffr)
    return assess_each({key: partial(source.__getitem__, key) for key in source}, spec, gate, source.simulated)


def assess_each(
    readers: Mapping[tuple[str, str], Callable[[], Session]], spec: ProtocolSpec, gate: Gate, simulated: bool
) -> DatasetQuality:
    """Each session is judged as it would be alone. One that cannot be read gets its error as its row."""
    rows = []
    for (subject, name), read in track(readers.items(), "Measuring"):
        try:
            found = SessionQuality(read(), spec, gate).to_json()
        except (BiometricError, MemoryError) as raised:
            error = memory_error() if isinstance(raised, MemoryError) or ran_out_of_memory(raised) else raised
            found = {"passed": False, "reasons": [f"{error} Hint: {error.hint}"], "codes": ["error"], "stimuli": {}}
        rows.append({"subject": subject, "session": name} | found)
    return DatasetQuality(tuple(rows), simulated)


def mean_measures(stimuli: Measures) -> dict[str, float]:
    """Over the stimuli for which each could be taken."""
    taken: dict[str, list[float]] = {}
    for measured in stimuli.values():
        for name, value in measured.items():
            if value is not None:
                taken.setdefault(name, []).append(value)
    return {name: sum(values) / len(values) for name, values in taken.items()}


def _is_dataset(source: object) -> bool:
    """A session's folder is at most one folder deep, as in a/1.csv, and a data set's at least two."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if not path.is_dir():
        return is_manifest(path)
    entries = listing(path)
    if bids.is_bids(path) or any(map(is_manifest, entries)):
        return True
    return any(inner.is_dir() for entry in entries if entry.is_dir() for inner in listing(entry))
