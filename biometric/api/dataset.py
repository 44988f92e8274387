"""A data set as a Python object."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from biometric.evaluation.data.cache import FeatureCache
from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.data.loading import Key, Listing, complete
from biometric.readers.contents import ReadOptions
from biometric.readers.python_objects import read_options, read_session
from biometric.support.display import html_table
from biometric.support.errors import BiometricError
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Array, Session

if TYPE_CHECKING:
    import pandas


class Dataset(Mapping[Key, Session]):
    """Sessions by (subject, session name). Those that are in files are read when they are needed.

    `f0_hz` is the stimuli's F0: None to estimate it, 0 for none. `ffr` is "envelope", "spectral" or "both".
    """

    def __init__(
        self, sessions: Mapping[Key, Any], *, f0_hz: float | None = None, ffr: str = "envelope", simulated: bool = False
    ) -> None:
        if not sessions or not all(isinstance(key, tuple) and len(key) == 2 for key in sessions):
            raise BiometricError("A data set maps (subject, session name) to a session.", 'as in {("S01", "test"): …}.')
        read = {
            (str(subject), str(name)): own if isinstance(own, Session) else read_session(own)
            for (subject, name), own in sessions.items()
        }
        self._listing, self._spec = Listing.of_sessions(read, simulated), ProtocolSpec(f0_hz=f0_hz, ffr=ffr)

    @classmethod
    def _of(cls, path: Path, options: ReadOptions, spec: ProtocolSpec) -> "Dataset":
        dataset = cls.__new__(cls)
        dataset._listing, dataset._spec = Listing.of_path(path, options), spec
        return dataset

    def __getitem__(self, key: Key) -> Session:
        return self._listing.readers[key]()

    def __contains__(self, key: object) -> bool:
        return key in self._listing.readers

    def __iter__(self) -> Iterator[Key]:
        return iter(self._listing.readers)

    def __len__(self) -> int:
        return len(self._listing.readers)

    @property
    def simulated(self) -> bool:
        return self._listing.simulated

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(subject for subject, _ in self))

    @property
    def rate_hz(self) -> float:
        """The sampling rate of what `arrays` gives."""
        return self._corpus.modality.protocol.rate_hz

    @property
    def channels(self) -> tuple[str, ...]:
        return self._corpus.modality.protocol.channels

    @property
    def stimuli(self) -> tuple[str, ...]:
        """In the order in which `arrays` joins them. EEG has none."""
        return self._corpus.modality.stimuli

    @property
    def warnings(self) -> list[str]:
        """What reading the sessions, and cutting them to one protocol, assumed or left out."""
        return list(self._corpus.notes)

    def arrays(self) -> tuple[Array, Array, Array]:
        """X in µV shaped (examples, channels, samples), and each example's subject and session name.

        An example is a sub-average as recorded, with the stimuli end to end, or a clean window of filtered EEG.
        """
        sessions = self._corpus.sessions
        counts = [labelled.examples for labelled in sessions]
        examples = np.concatenate([labelled.conformed.as_examples() for labelled in sessions], dtype=float)
        subjects, names = zip(*self)
        return examples, np.repeat(subjects, counts), np.repeat(names, counts)

    def table(self) -> "pandas.DataFrame":
        """A row for each session: subject, session, date and examples."""
        import pandas

        rows = [(own.subject, own.name, own.date, own.examples) for own in self._corpus.sessions]
        return pandas.DataFrame(rows, columns=["subject", "session", "date", "examples"])

    @cached_property
    def _corpus(self) -> Corpus:
        return complete(self._usable_corpus)

    @cached_property
    def _usable_corpus(self) -> Corpus:
        return self._listing.usable_corpus(self._spec)

    def _cached_corpus(self, folder: Path | None) -> Corpus:
        if folder is None:
            return self._usable_corpus
        if "_usable_corpus" in vars(self):
            return replace(self._usable_corpus, cache=FeatureCache(folder))
        return self._listing.usable_corpus(self._spec, FeatureCache(folder))

    def __repr__(self) -> str:
        return f"<{self._title()}: {len(self.subjects)} people, {len(self)} sessions>"

    def _repr_html_(self) -> str:
        names = Counter(name for _, name in self).most_common(5)
        rows = {"People": len(self.subjects), "Sessions": len(self)}
        return html_table(self._title(), rows | {"Commonest names": ", ".join(f"{name} ({n})" for name, n in names)})

    def _title(self) -> str:
        return "Dataset, SIMULATED" if self.simulated else "Dataset"


def read_dataset(
    path: str | os.PathLike[str],
    *,
    task: str | None = None,
    f0_hz: float | None = None,
    ffr: str = "envelope",
    rate_hz: float | None = None,
    unit: str | None = None,
    stimuli: Sequence[str] = (),
    record: int | Sequence[int] = (),
    channels: Sequence[str] = (),
    sub_averages: bool = False,
    variable: str | None = None,
    axes: str | Sequence[str] = (),
    trials: bool = False,
) -> Dataset:
    """Lists a folder of <subject>/<session>/…, a manifest or a BIDS root. `task` picks from BIDS or a manifest.

    `f0_hz` and `ffr` are as for `Dataset`, and the other keywords as for `read_session`.
    """
    if not Path(path).exists():
        raise BiometricError(f"{path} does not exist.", "give a data set's folder or its manifest.")
    options = read_options(rate_hz, unit, stimuli, record, channels, sub_averages, variable, axes, trials)
    return Dataset._of(Path(path), replace(options, task=task), ProtocolSpec(f0_hz=f0_hz, ffr=ffr))
