"""From a data set's files or sessions to a corpus."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

from biometric.evaluation.data.cache import FeatureCache, Measured
from biometric.evaluation.data.corpus import Corpus, LabelledSession
from biometric.modalities import AnyModality, infer_modality
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import ListedSession, is_simulated, list_sessions
from biometric.readers.deferred import DeferredSession, Reader, recorded_bytes
from biometric.support.errors import BiometricError
from biometric.support.progress import track
from biometric.support.workers import each, is_parallel
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

Key = tuple[str, str]
"""The subject, and the session's name."""
_HELD_BYTES = 50_000_000
"""Recordings up to this size in all stay in memory, so that a small data set is read only once."""


@dataclass(frozen=True)
class Listing:
    """A data set of which no session has been read yet."""

    readers: Mapping[Key, Reader]
    simulated: bool = False
    dates: Mapping[Key, str] = field(default_factory=dict)
    notes: Sequence[str] = ()

    @classmethod
    def of_sessions(cls, sessions: Mapping[Key, Session], simulated: bool) -> Self:
        return cls({key: partial(replace, session) for key, session in sessions.items()}, simulated)

    @classmethod
    def of_path(cls, path: Path, options: ReadOptions, marked_copies: bool = False) -> Self:
        """Files that the manifest marks `duplicate_of` are left out, unless `marked_copies`."""
        listed, notes = list_sessions(path, options.task), []
        if not marked_copies:
            marked = [part.path for s in listed for part, row in zip(s.parts, s.labels) if row.get("duplicate_of")]
            notes = [f"Left out {file}, which the manifest marks as a copy." for file in marked]
            listed = [s for s in map(ListedSession.without_marked_copies, listed) if s.parts]
        if not listed:
            raise BiometricError(f"{path} marks every file as a duplicate.", "clear duplicate_of for the originals.")
        # What is there twice stays, for the copy check to report.
        readers = {(s.subject, s.name): partial(s.read, options, keep_repeated=True) for s in listed}
        return cls(readers, is_simulated(path), {(s.subject, s.name): s.date for s in listed}, notes)

    def corpus(self, spec: ProtocolSpec, cache: FeatureCache | None = None) -> Corpus:
        deferred = _read(list(self.readers.values()))
        modality = infer_modality([own.outline for own in deferred], spec)
        sessions = [
            LabelledSession(*key, own, modality, self.dates.get(key, "")) for key, own in zip(self.readers, deferred)
        ]
        corpus = Corpus(sessions, modality, self.simulated, cache=cache, spec=spec)
        surveys = corpus.measure("Preparing", partial(_survey, modality), None)
        for labelled, (fields, whitened) in zip(sessions, surveys):
            labelled.examples = fields["examples"]
            labelled.whitened_files = list(zip(fields["files"], whitened.values()))
        notes = [note for own in deferred for note in own.outline.notes]
        for note, count in Counter(note for fields, _ in surveys for note in fields["notes"]).items():
            notes.append(f"In {count} of {len(sessions)} sessions: {note}")
        notes += modality.dataset_notes([fields["losses"] for fields, _ in surveys])
        return replace(corpus, notes=[*notes, *self.notes])


def make_corpus(sessions: Mapping[Key, Session], spec: ProtocolSpec, simulated: bool) -> Corpus:
    return Listing.of_sessions(sessions, simulated).corpus(spec)


def load_corpus(path: Path, options: ReadOptions, spec: ProtocolSpec, marked_copies: bool = False) -> Corpus:
    return Listing.of_path(path, options, marked_copies).corpus(spec)


def _read(readers: Sequence[Reader]) -> list[DeferredSession]:
    if is_parallel():
        return each(DeferredSession.of, [(reader, 0) for reader in readers], "Reading")
    found, room_bytes = [], _HELD_BYTES
    for reader in track(readers, "Reading"):
        found.append(DeferredSession.of(reader, room_bytes))
        room_bytes -= recorded_bytes(found[-1].outline)
    return found


def _survey(modality: AnyModality, conformed: ConformedSession) -> Measured:
    """All that a corpus keeps of a session when it lets the signals go."""
    files = modality.whitened_files(conformed)
    fields = {"examples": conformed.examples, "notes": conformed.notes, "losses": modality.losses(conformed)}
    return fields | {"files": [path for path, _ in files]}, {str(k): traces for k, (_, traces) in enumerate(files)}
