"""A data set, read and cut to one protocol, and the rounds in which it is enrolled and probed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from biometric.errors import BiometricError
from biometric.features.inference import infer_protocol
from biometric.preprocessing.conform import conform
from biometric.progress import track
from biometric.protocol import Protocol, Signals, Wishes
from biometric.readers.contents import ReadOptions
from biometric.readers.datasets import is_simulated, list_visits
from biometric.session import Session


@dataclass(frozen=True, eq=False)
class Sample:
    """One person's session."""

    subject: str
    name: str
    signals: Signals


@dataclass(frozen=True)
class Round:
    """One gallery. People with one session are in it too: they can be mistaken for others, and act as strangers."""

    enrolled: Mapping[str, Sample]
    genuine: Sequence[Sample]
    strangers: Sequence[Sample]


@dataclass(frozen=True)
class Corpus:
    samples: Sequence[Sample]
    protocol: Protocol
    simulated: bool = False
    notes: Sequence[str] = ()

    def by_subject(self) -> dict[str, list[Sample]]:
        order = {name: place for place, name in enumerate(dict.fromkeys(sample.name for sample in self.samples))}
        people: dict[str, list[Sample]] = {sample.subject: [] for sample in self.samples}
        for sample in sorted(self.samples, key=lambda sample: order[sample.name]):
            people[sample.subject].append(sample)
        return people

    def rounds(self) -> list[Round]:
        """Round k enrols everyone's k-th session, and probes with their others."""
        people, rounds = self.by_subject(), []
        most = max(map(len, people.values()))
        if len(people) < 3 or most < 2:
            raise BiometricError(
                f"The data set has {len(people)} people with at most {most} session(s) each.",
                "a benchmark needs three people or more, and a second session of at least one.",
            )
        for k in range(most):
            enrolled = {name: own[min(k, len(own) - 1)] for name, own in people.items()}
            genuine = [s for own in people.values() if k < len(own) for s in own if s is not own[k]]
            # A lone session would give the same trials in every round.
            lone = [own[0] for own in people.values() if len(own) == 1 and k == 0]
            rounds.append(Round(enrolled, genuine, genuine + lone))
        return rounds


def make_corpus(sessions: Mapping[tuple[str, str], Session], wishes: Wishes, simulated: bool) -> Corpus:
    protocol = infer_protocol(list(sessions.values()), wishes)
    samples = [Sample(*key, conform(session, protocol)) for key, session in track(sessions.items(), "Preparing")]
    notes = [note for session in sessions.values() for note in session.notes]
    return Corpus(samples, protocol, simulated, notes)


def load_corpus(path: Path, options: ReadOptions, wishes: Wishes) -> Corpus:
    sessions = {(visit.subject, visit.name): visit.read(options) for visit in track(list_visits(path), "Reading")}
    return make_corpus(sessions, wishes, is_simulated(path))
