"""Scores a probe against a gallery: what verify, identify, compare and enrolment share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from biometric.gallery import roster
from biometric.gallery.cohort import Judges
from biometric.gallery.results import Candidate
from biometric.gallery.vault import Vault
from biometric.matching.interface import Templates
from biometric.matching.judge import Judge
from biometric.preprocessing.conform import conform
from biometric.protocol import Signals
from biometric.quality.gate import Quality, assess
from biometric.readers.given import read_session
from biometric.session import Session


@dataclass(frozen=True)
class Bar:
    """What a score must clear: a false match rate (None for the gallery's own), or an explicit threshold."""

    fmr: float | None = None
    threshold: float | None = None


@dataclass
class Decider:
    """An open gallery's caches, and the scoring that uses them. Call it inside a transaction."""

    vault: Vault
    judges: Judges = field(default_factory=Judges)
    enrolled: roster.Roster = field(default_factory=roster.Roster)

    def select(self, session: Session | Any) -> Session:
        """A gallery made for some stimuli takes just those from a session that has more."""
        if not isinstance(session, Session):
            protocol, first = (
                self.vault.state.protocol,
                next(iter(session.values()), 0) if isinstance(session, Mapping) else session,
            )
            session = read_session(
                session, rate_hz=protocol.rate_hz if protocol and isinstance(first, np.ndarray) else None
            )
        wanted = self.vault.state.wishes.stimuli
        return (
            session
            if session.restricted or session.unnamed or not wanted
            else replace(session.only(wanted), restricted=False)
        )

    def prepare(self, session: Session) -> Signals:
        return conform(self.select(session), self.vault.protocol)

    def assess(self, probe: Signals) -> Quality:
        return assess(probe, self.vault.protocol, self.vault.state.gate)

    def judge(self, probe: Signals) -> Judge:
        return self.judges.for_probe(self.vault, probe)

    def threshold(self, probe: Signals, bar: Bar, searched: int = 1) -> tuple[float, list[str]]:
        fmr = self.vault.state.fmr if bar.fmr is None else bar.fmr
        return self.judge(probe).threshold(fmr, bar.threshold, searched)

    def search(self, probe: Signals, threshold: float | None, skip: Collection[str] = ()) -> list[Candidate]:
        """Everyone enrolled but `skip`, best first."""
        everyone = self.enrolled.everyone(self.vault)
        kept = everyone.take([row for row, name in enumerate(everyone.names) if name not in skip])
        return self.rank(probe, self.for_stimuli(kept, probe), threshold) if kept.names else []

    def for_stimuli(self, templates: Templates, probe: Signals) -> Templates:
        rows = [self.vault.protocol.stimuli.index(name) for name in probe.traces]
        return replace(templates, values=templates.values[:, rows])

    def rank(self, probe: Signals, templates: Templates, threshold: float | None) -> list[Candidate]:
        scorer = self.judge(probe).scorer
        if scorer.matcher.closed:
            # Someone whose record is damaged is in no model.
            templates = templates.take([row for row, name in enumerate(templates.names) if scorer.knows(name)])
        [raw], [scores] = scorer.scores([scorer.matcher.describe(probe)], templates)
        return [
            Candidate(
                templates.names[i],
                float(scores[i]),
                None if threshold is None else bool(scores[i] >= threshold),
                float(raw[i]),
            )
            for i in np.argsort(-scores, kind="stable")
        ]
