"""From a data set's files or sessions to a corpus."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

from biometric.evaluation.data.cache import FeatureCache, Measured
from biometric.evaluation.data.columns import Columns, check_column
from biometric.evaluation.data.corpus import Corpus, FailedSession, LabelledSession
from biometric.modalities import AnyModality, infer_modality
from biometric.preprocessing.channel_names import match_channels
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import ListedSession, is_simulated, list_sessions
from biometric.readers.deferred import DeferredSession, Reader, recorded_bytes
from biometric.support.errors import BiometricError, MissingExtraError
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
    columns: Mapping[Key, Columns] = field(default_factory=dict)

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
        dates = {(s.subject, s.name): s.date for s in listed}
        columns = {(s.subject, s.name): s.columns() for s in listed}
        return cls(readers, is_simulated(path), dates, notes, columns)

    def check_column(self, column: str) -> None:
        """That figures can be given by it. No session is read."""
        check_column([("/".join(key), self._columns_of(key)) for key in self.readers], column)

    def corpus(self, spec: ProtocolSpec, cache: FeatureCache | None = None) -> Corpus:
        """Of every session, or else the first error."""
        return complete(self.usable_corpus(spec, cache))

    def usable_corpus(self, spec: ProtocolSpec, cache: FeatureCache | None = None) -> Corpus:
        """A session that cannot be read, or cut to the protocol of the others, is listed in `failed`."""
        read = dict(zip(self.readers, _read(list(self.readers.values()))))
        errors = {key: own for key, own in read.items() if isinstance(own, BiometricError)}
        usable = {key: own for key, own in read.items() if isinstance(own, DeferredSession)}
        if not usable:
            raise next(iter(errors.values()))
        modality = _infer([own.outline for own in usable.values()], spec)
        every = [
            LabelledSession(*key, own, modality, self.dates.get(key, ""), columns=self._columns_of(key))
            for key, own in usable.items()
        ]
        corpus = Corpus(every, modality, self.simulated, cache=cache, spec=spec)
        measured = corpus.measure("Preparing", partial(_survey, modality), None, may_fail=True)
        errors |= {key: fields["error"] for key, (fields, _) in zip(usable, measured) if "error" in fields}
        sessions = [labelled for key, labelled in zip(usable, every) if key not in errors]
        surveys = [survey for key, survey in zip(usable, measured) if key not in errors]
        # With most sessions lost, the cause is an option or the data set itself, and not an odd file.
        if len(errors) >= len(sessions):
            raise next(iter(errors.values()))
        failed = [self._failed(key, error, modality) for key, error in errors.items()]
        for labelled, (fields, whitened) in zip(sessions, surveys):
            labelled.examples = fields["examples"]
            labelled.whitened_files = list(zip(fields["files"], whitened.values()))
        notes = [note for own in sessions for note in own.deferred.outline.notes]
        for note, count in Counter(note for fields, _ in surveys for note in fields["notes"]).items():
            notes.append(f"In {count} of {len(sessions)} sessions: {note}")
        notes += modality.dataset_notes([fields["losses"] for fields, _ in surveys])
        return replace(corpus, sessions=sessions, notes=[*notes, *self.notes], failed=failed)

    def _failed(self, key: Key, error: BiometricError, modality: AnyModality) -> FailedSession:
        empty = DeferredSession(Session(source="/".join(key)), "", self.readers[key], is_held=False)
        return FailedSession(LabelledSession(*key, empty, modality, columns=self._columns_of(key)), error)

    def _columns_of(self, key: Key) -> Columns:
        return {**self.columns.get(key, {}), "subject": key[:1], "session": key[1:]}


def complete(corpus: Corpus) -> Corpus:
    if corpus.failed:
        raise corpus.failed[0].error
    return corpus


def make_corpus(sessions: Mapping[Key, Session], spec: ProtocolSpec, simulated: bool) -> Corpus:
    return Listing.of_sessions(sessions, simulated).corpus(spec)


def load_corpus(path: Path, options: ReadOptions, spec: ProtocolSpec, marked_copies: bool = False) -> Corpus:
    return Listing.of_path(path, options, marked_copies).corpus(spec)


def _read(readers: Sequence[Reader]) -> list[DeferredSession | BiometricError]:
    if is_parallel():
        return each(_read_one, [(reader, 0) for reader in readers], "Reading")
    found, room_bytes = [], _HELD_BYTES
    for reader in track(readers, "Reading"):
        found.append(own := _read_one(reader, room_bytes))
        if isinstance(own, DeferredSession):
            room_bytes -= recorded_bytes(own.outline)
    return found


def _read_one(reader: Reader, room_bytes: int) -> DeferredSession | BiometricError:
    try:
        return DeferredSession.of(reader, room_bytes)
    except MissingExtraError:
        raise
    except BiometricError as error:
        return error


def _infer(sessions: Sequence[Session], spec: ProtocolSpec) -> AnyModality:
    """From the sessions of the commoner kind, without those that cannot be cut to the others' protocol."""
    recorded = [session for session in sessions if session.recordings]
    if len(recorded) >= len(sessions) / 2:
        # One run that shares no channel with the usual ones would leave the protocol none.
        usual = Counter(run.channels for own in recorded for run in own.recordings).most_common(1)[0][0]
        return infer_modality([own for own in recorded if _shares_channels(own, usual)] or recorded, spec)
    averaged = [session for session in sessions if not session.recordings]
    try:
        return infer_modality(averaged, spec)
    except BiometricError:
        # Estimating F0 conforms the sessions, so first find those that can be.
        without_f0 = infer_modality(averaged, replace(spec, f0_hz=0))
        if not (conforming := [session for session in averaged if _conforms(without_f0, session)]):
            raise
        return infer_modality(conforming, spec)


def _shares_channels(session: Session, channels: tuple[str, ...]) -> bool:
    matches = (match_channels(run.channels, channels) for run in session.recordings)
    return all(any(place is not None for place in places) for places in matches)


def _conforms(modality: AnyModality, session: Session) -> bool:
    try:
        modality.conform(session)
    except BiometricError:
        return False
    return True


def _survey(modality: AnyModality, conformed: ConformedSession) -> Measured:
    """All that a corpus keeps of a session when it lets the signals go."""
    files = modality.whitened_files(conformed)
    fields = {"examples": conformed.examples, "notes": conformed.notes, "losses": modality.losses(conformed)}
    return fields | {"files": [path for path, _ in files]}, {str(k): traces for k, (_, traces) in enumerate(files)}
