"""Verify, identify and compare."""

from dataclasses import dataclass, field, replace

import numpy as np

from biometric.errors import BiometricError
from biometric.gallery import roster
from biometric.gallery.cohort import Judges
from biometric.gallery.results import Candidate, Identification, Verification
from biometric.gallery.vault import Vault
from biometric.matching.interface import Templates
from biometric.matching.judge import Judge
from biometric.preprocessing.conform import conform
from biometric.protocol import Signals
from biometric.quality.gate import Quality, assess
from biometric.session import Session

_CANDIDATES = 10


@dataclass(frozen=True)
class Bar:
    """What a score must clear: a false match rate (None for the gallery's own), or an explicit threshold."""

    fmr: float | None = None
    threshold: float | None = None


@dataclass
class Decider:
    """An open gallery's caches, and the decisions that use them. Call it inside a transaction."""

    vault: Vault
    judges: Judges = field(default_factory=Judges)
    enrolled: roster.Roster = field(default_factory=roster.Roster)

    def select(self, session: Session) -> Session:
        """A gallery made for some stimuli takes just those from a session that has more."""
        if not isinstance(session, Session):
            raise BiometricError(f"Expected a session, not {type(session).__name__}.", "use biometric.read_session.")
        wanted = self.vault.state.wishes.stimuli
        return session if session.restricted or not wanted else replace(session.only(wanted), restricted=False)

    def prepare(self, session: Session) -> Signals:
        return conform(self.select(session), self.vault.protocol)

    def assess(self, probe: Signals) -> Quality:
        return assess(probe, self.vault.protocol, self.vault.state.gate)

    def verify(self, subject: str, session: Session, bar: Bar) -> Verification:
        person, matcher = self.vault.person(subject), self.vault.state.matcher
        probe = self.prepare(session)
        if not (quality := self.assess(probe)):
            return Verification(subject, "retry", matcher, reasons=quality.reasons)
        judge = self.judges.for_probe(self.vault, probe)
        threshold, warnings = self._threshold(judge, bar)
        # From the person's own records, so that damage to any of them denies.
        claimed = Templates([subject], roster.build_template(self.vault, person)[None])
        [found] = self._rank(judge, probe, claimed, threshold)
        reasons = () if found else (f"The score is {threshold - found.score:.2f} under the threshold.",)
        chance = judge.chance(found.score)
        decision = Verification(subject, "reject", matcher, found.score, threshold, chance, reasons, tuple(warnings))
        return replace(decision, decision="accept") if found else decision

    def identify(self, session: Session, bar: Bar, closed_set: bool) -> Identification:
        probe, matcher = self.prepare(session), self.vault.state.matcher
        if not (quality := self.assess(probe)):
            return Identification("retry", matcher, reasons=quality.reasons)
        judge, everyone = self.judges.for_probe(self.vault, probe), self._everyone()
        threshold, warnings = (None, []) if closed_set else self._threshold(judge, bar, len(everyone.names))
        candidates = tuple(self._rank(judge, probe, everyone, threshold)[:_CANDIDATES])
        best = candidates[0]
        chance = judge.chance(best.score, len(everyone.names))
        answer = Identification("identified", matcher, best.subject, candidates, best.score, threshold, chance)
        if not closed_set and not best:
            answer = replace(answer, decision="unknown", subject=None, reasons=("Nobody reaches the threshold.",))
        return replace(answer, warnings=tuple(warnings))

    def compare(self, session: Session, bar: Bar) -> list[Candidate]:
        probe = self.prepare(session)
        judge = self.judges.for_probe(self.vault, probe)
        threshold = self._threshold(judge, bar)[0] if judge.calibration or bar.threshold is not None else None
        return self._rank(judge, probe, self._everyone(), threshold)

    def _everyone(self) -> Templates:
        everyone = self.enrolled.everyone(self.vault)
        if not everyone.names:
            raise BiometricError(f"Nobody is enrolled in {self.vault.path}.", "add people with `biometric enroll`.")
        return everyone

    def _threshold(self, judge: Judge, bar: Bar, searched: int = 1) -> tuple[float, list[str]]:
        return judge.threshold(self.vault.state.fmr if bar.fmr is None else bar.fmr, bar.threshold, searched)

    def _rank(self, judge: Judge, probe: Signals, templates: Templates, threshold: float | None) -> list[Candidate]:
        rows = [self.vault.protocol.stimuli.index(name) for name in probe.traces]
        templates = replace(templates, values=templates.values[:, rows])
        [raw], [scores] = judge.scorer.scores([judge.scorer.matcher.describe(probe)], templates)
        return [
            Candidate(
                templates.names[i],
                float(scores[i]),
                None if threshold is None else bool(scores[i] >= threshold),
                float(raw[i]),
            )
            for i in np.argsort(-scores, kind="stable")
        ]
