"""A data set, read and cut to one protocol, and the rounds in which it is enrolled and probed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from biometric.conformed import ConformedSession
from biometric.errors import BiometricError
from biometric.modalities import AnyModality, infer_modality
from biometric.progress import track
from biometric.protocol import ProtocolSpec
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import ListedSession, is_simulated, list_sessions
from biometric.session import Session


@dataclass(frozen=True, eq=False)
class LabelledSession:
    """A conformed session, with whose it is and which of theirs."""

    subject: str
    name: str
    conformed: ConformedSession
    date: str = ""
    part: slice = field(default_factory=lambda: slice(None))
    """The examples of the recorded session that this one stands for."""


@dataclass(frozen=True)
class Round:
    """One gallery. People with one session are in it too: they can be mistaken for others, and act as strangers."""

    enrolled: Mapping[str, Sequence[LabelledSession]]
    genuine: Sequence[LabelledSession]
    strangers: Sequence[LabelledSession]


@dataclass(frozen=True)
class Corpus:
    sessions: Sequence[LabelledSession]
    modality: AnyModality
    simulated: bool = False
    notes: Sequence[str] = ()
    enrol: int = 1
    """How many sessions go into each template."""

    def by_subject(self) -> dict[str, list[LabelledSession]]:
        order = {name: place for place, name in enumerate(dict.fromkeys(labelled.name for labelled in self.sessions))}
        people: dict[str, list[LabelledSession]] = {labelled.subject: [] for labelled in self.sessions}
        for labelled in sorted(self.sessions, key=lambda labelled: order[labelled.name]):
            people[labelled.subject].append(labelled)
        return people

    def with_two_sessions(self) -> "Corpus":
        """Where nobody came twice, the halves of each visit stand in for two sessions."""
        if any(len(own) > 1 for own in self.by_subject().values()):
            return self
        halves = []
        for labelled in self.sessions:
            if middle := labelled.conformed.examples // 2:
                for name, part in (("first half", slice(middle)), ("second half", slice(middle, None))):
                    halves.append(LabelledSession(labelled.subject, name, labelled.conformed.take(part), "once", part))
            else:
                halves.append(labelled)
        return replace(self, sessions=halves)

    def same_visit(self) -> int:
        """How many people have two sessions that are known to share a date."""
        dates = [[labelled.date for labelled in own if labelled.date] for own in self.by_subject().values()]
        return sum(len(set(own)) < len(own) for own in dates)

    def rounds(self) -> list[Round]:
        """Round k enrols everyone's k-th session and the `enrol` − 1 after it, and probes with their others."""
        people, rounds = self.by_subject(), []
        most = max(map(len, people.values()), default=0)
        if len(people) < 3 or most < 2:
            raise BiometricError(
                f"There are {len(people)} people to score, with at most {most} session(s) each.",
                "a benchmark needs three people or more, and a second session of at least one.",
            )
        if most <= self.enrol:
            hint = f"give --enrol {most - 1} or less, so that a session is left to probe with."
            raise BiometricError(f"Nobody has more than {most} sessions, and --enrol is {self.enrol}.", hint)
        for k in range(most):
            enrolled, genuine = {}, []
            for name, own in people.items():
                first = min(k, len(own) - 1)
                enrolled[name] = (own[first:] + own[:first])[: self.enrol]
                if k < len(own):
                    genuine += [session for session in own if session not in enrolled[name]]
            # Those with no session to spare would give the same trials in every round.
            lone = [own[0] for own in people.values() if len(own) <= self.enrol and k == 0]
            rounds.append(Round(enrolled, genuine, genuine + lone))
        return rounds


def make_corpus(sessions: Mapping[tuple[str, str], Session], spec: ProtocolSpec, simulated: bool) -> Corpus:
    """The keys are (subject, the session's name)."""
    modality = infer_modality(list(sessions.values()), spec)
    conformed = [modality.conform(session) for session in track(sessions.values(), "Preparing")]
    notes = [note for session in sessions.values() for note in session.notes]
    for note, count in Counter(note for own in conformed for note in own.notes).items():
        notes.append(f"In {count} of {len(sessions)} sessions: {note}")
    notes += modality.dataset_notes(conformed)
    return Corpus([LabelledSession(*key, own) for key, own in zip(sessions, conformed)], modality, simulated, notes)


def load_corpus(path: Path, options: ReadOptions, spec: ProtocolSpec, marked_copies: bool = False) -> Corpus:
    """Files that the manifest marks `duplicate_of` are left out, unless `marked_copies`."""
    listed, notes = list_sessions(path, options.task), []
    if not marked_copies:
        marked = [part.path for s in listed for part, row in zip(s.parts, s.labels) if row.get("duplicate_of")]
        notes = [f"Left out {file}, which the manifest marks as a copy." for file in marked]
        listed = [s for s in map(ListedSession.without_marked_copies, listed) if s.parts]
    if not listed:
        raise BiometricError(f"{path} marks every file as a duplicate.", "clear duplicate_of for the originals.")
    # What is there twice stays, for the copy check to report.
    sessions = {(s.subject, s.name): s.read(options, keep_repeated=True) for s in track(listed, "Reading")}
    corpus = make_corpus(sessions, spec, is_simulated(path))
    dated = [replace(labelled, date=s.date) for labelled, s in zip(corpus.sessions, listed)]
    return replace(corpus, sessions=dated, notes=[*corpus.notes, *notes])
