"""A data set, read and cut to one protocol, and the rounds in which it is enrolled and probed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from biometric.errors import BiometricError
from biometric.features.inference import infer_protocol
from biometric.preprocessing.conform import conform
from biometric.preprocessing.eeg import LIMITS
from biometric.progress import track
from biometric.protocol import Protocol, ProtocolSpec, Signals
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import ListedSession, is_simulated, list_sessions
from biometric.session import Session


@dataclass(frozen=True, eq=False)
class LabelledSession:
    """One person's session."""

    subject: str
    name: str
    signals: Signals
    date: str = ""


@dataclass(frozen=True)
class Round:
    """One gallery. People with one session are in it too: they can be mistaken for others, and act as strangers."""

    enrolled: Mapping[str, LabelledSession]
    genuine: Sequence[LabelledSession]
    strangers: Sequence[LabelledSession]


@dataclass(frozen=True)
class Corpus:
    samples: Sequence[LabelledSession]
    protocol: Protocol
    simulated: bool = False
    notes: Sequence[str] = ()

    def by_subject(self) -> dict[str, list[LabelledSession]]:
        order = {name: place for place, name in enumerate(dict.fromkeys(sample.name for sample in self.samples))}
        people: dict[str, list[LabelledSession]] = {sample.subject: [] for sample in self.samples}
        for sample in sorted(self.samples, key=lambda sample: order[sample.name]):
            people[sample.subject].append(sample)
        return people

    def with_two_sessions(self) -> "Corpus":
        """Where nobody came twice, the halves of each visit stand in for two sessions."""
        if any(len(own) > 1 for own in self.by_subject().values()):
            return self
        halves = []
        for sample in self.samples:
            middle = sample.signals.repeats // 2
            parts = {"first half": slice(middle), "second half": slice(middle, None)} if middle else {}
            halves += [
                LabelledSession(sample.subject, n, sample.signals.take(p), "once") for n, p in parts.items()
            ] or [sample]
        return replace(self, samples=halves)

    def same_visit(self) -> int:
        """How many people have two sessions that are known to share a date."""
        dates = [[sample.date for sample in own if sample.date] for own in self.by_subject().values()]
        return sum(len(set(own)) < len(own) for own in dates)

    def rounds(self) -> list[Round]:
        """Round k enrols everyone's k-th session, and probes with their others."""
        people, rounds = self.by_subject(), []
        most = max(map(len, people.values()), default=0)
        if len(people) < 3 or most < 2:
            raise BiometricError(
                f"There are {len(people)} people to score, with at most {most} session(s) each.",
                "a benchmark needs three people or more, and a second session of at least one.",
            )
        for k in range(most):
            enrolled = {name: own[min(k, len(own) - 1)] for name, own in people.items()}
            genuine = [s for own in people.values() if k < len(own) for s in own if s is not own[k]]
            # A lone session would give the same trials in every round.
            lone = [own[0] for own in people.values() if len(own) == 1 and k == 0]
            rounds.append(Round(enrolled, genuine, genuine + lone))
        return rounds


def make_corpus(sessions: Mapping[tuple[str, str], Session], spec: ProtocolSpec, simulated: bool) -> Corpus:
    protocol = infer_protocol(list(sessions.values()), spec)
    samples = [
        LabelledSession(*key, conform(session, protocol)) for key, session in track(sessions.items(), "Preparing")
    ]
    notes = [note for session in sessions.values() for note in session.notes]
    for note, count in Counter(note for sample in samples for note in sample.signals.notes).items():
        notes.append(f"In {count} of {len(samples)} sessions: {note}")
    if dropped := sum(sample.signals.dropped for sample in samples):
        notes.append(
            f"{dropped} windows of EEG went over {LIMITS.amplitude_uv:g} µV or had a dead channel, and were dropped."
        )
    return Corpus(samples, protocol, simulated, notes)


def load_corpus(path: Path, options: ReadOptions, spec: ProtocolSpec, marked_copies: bool = False) -> Corpus:
    """Files that the manifest marks `duplicate_of` are left out, unless `marked_copies`."""
    listed = list_sessions(path)
    visits = listed if marked_copies else [v for v in map(ListedSession.without_marked_copies, listed) if v.parts]
    if not visits:
        raise BiometricError(f"{path} marks every file as a duplicate.", "clear duplicate_of for the originals.")
    # What is there twice stays, for the copy check to report.
    sessions = {(v.subject, v.name): v.read(options, keep_repeated=True) for v in track(visits, "Reading")}
    corpus = make_corpus(sessions, spec, is_simulated(path))
    marked = [p.path for v in listed for p, row in zip(v.parts, v.labels) if row.get("duplicate_of")]
    notes = [f"Left out {file}, which the manifest marks as a copy." for file in marked if not marked_copies]
    samples = [replace(sample, date=visit.date) for sample, visit in zip(corpus.samples, visits)]
    return replace(corpus, samples=samples, notes=[*corpus.notes, *notes])
