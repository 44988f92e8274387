"""A data set, cut to one protocol, and the rounds in which it is enrolled and probed."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from biometric.evaluation.data.cache import FeatureCache, Measured
from biometric.evaluation.data.columns import Columns
from biometric.modalities import AnyModality
from biometric.quality.gate import Gate
from biometric.readers.deferred import DeferredSession
from biometric.readers.spelling import day_of
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.support.workers import each
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import Protocol, ProtocolSpec
from biometric.values.session import Array, Session


@dataclass(eq=False)
class LabelledSession:
    """A session, with whose it is and which of theirs. Conforming it fills in `examples` and `whitened_files`."""

    subject: str
    name: str
    deferred: DeferredSession
    modality: AnyModality
    date: str = ""
    part: slice = field(default_factory=lambda: slice(None))
    """The examples of the recorded session that this one stands for."""
    examples: int = 0
    whitened_files: Sequence[tuple[str, Array]] = ()
    """Each file's name, and the small traces by which its copies are found."""
    columns: Columns = field(default_factory=dict, kw_only=True)

    @property
    def day(self) -> datetime.date | None:
        """Its `date`, if that can mean only one day."""
        return day_of(self.date)

    @property
    def session(self) -> Session:
        return self.deferred.read()

    @property
    def conformed(self) -> ConformedSession:
        """Unless the session is held in memory, each use reads its files."""
        return self._held if self.deferred.is_held else self.conformed_to(self.modality)

    @property
    def protocol(self) -> Protocol:
        """Only responses can lack a part of the corpus's, and they are always held."""
        return self._held.protocol if self.deferred.is_held else self.modality.protocol

    def conformed_to(self, modality: AnyModality) -> ConformedSession:
        whole = modality.conform(self.session)
        return whole if self.part == slice(None) else whole.take(self.part)

    @cached_property
    def _held(self) -> ConformedSession:
        return self.conformed_to(self.modality)


@dataclass(frozen=True)
class FailedSession:
    """A session that could not be read, or not be cut to the protocol. `labelled` has no signals."""

    labelled: LabelledSession
    error: BiometricError

    def summary(self) -> dict[str, str]:
        return {"subject": self.labelled.subject, "session": self.labelled.name, "reason": str(self.error)}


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
    cache: FeatureCache | None = None
    spec: ProtocolSpec = field(default_factory=ProtocolSpec)
    """What the user fixed about the protocol."""
    failed: Sequence[FailedSession] = ()

    def with_failed(self) -> "Corpus":
        """For counting failures only. The failed sessions come last, so the others keep their places."""
        return replace(self, sessions=[*self.sessions, *(own.labelled for own in self.failed)], failed=())

    def measure(
        self, label: str, function: Callable[[ConformedSession], Measured], settings: object, may_fail: bool = False
    ) -> list[Measured]:
        """`function` of each session, by the workers, or from the cache. `settings` is all else that it depends on.

        With `may_fail`, a session that cannot be conformed gives the one field `error`.
        """
        # Messages name a session's files, so the same signals under another name are another entry.
        keys = [
            (label, settings, self.modality.protocol, own.deferred.sha256, own.deferred.files, own.part)
            for own in self.sessions
        ]
        found = {place: stored for place, key in enumerate(keys) if self.cache and (stored := self.cache.get(key))}
        missing = [place for place in range(len(keys)) if place not in found]
        tasks = [(function, self.sessions[place], may_fail) for place in missing]
        for place, measured in zip(missing, each(_apply, tasks, label)):
            found[place] = measured
            if self.cache and "error" not in measured[0]:
                self.cache.put(keys[place], measured)
        return [found[place] for place in range(len(keys))]

    def verdicts(self, gate: Gate) -> list[dict[str, Any]]:
        """For each session, the gate's `passed`, `reasons` and `stimuli`."""
        return [fields for fields, _ in self.measure("Measuring quality", partial(_assess, self.modality, gate), gate)]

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
            if middle := labelled.examples // 2:
                half, rest = partial(replace, labelled, date="once"), labelled.examples - middle
                halves.append(half(name="first half", part=slice(middle), examples=middle))
                halves.append(half(name="second half", part=slice(middle, None), examples=rest))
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
            hint = f"give {option('enrol', most - 1)} or less, so that a session is left to probe with."
            raise BiometricError(f"Nobody has more than {most} sessions, and {option('enrol')} is {self.enrol}.", hint)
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


def _assess(modality: AnyModality, gate: Gate, conformed: ConformedSession) -> Measured:
    quality = modality.assess(conformed, gate)
    return {"passed": quality.passed, "reasons": quality.reasons, "stimuli": quality.stimuli}, {}


def _apply(function: Callable[[ConformedSession], Measured], labelled: LabelledSession, may_fail: bool) -> Measured:
    try:
        conformed = labelled.conformed
    except BiometricError as error:
        if not may_fail:
            raise
        return {"error": error}, {}
    return function(conformed)
