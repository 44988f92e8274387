"""Scores a probe against a gallery: what verify, identify, compare and enrolment share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from biometric.gallery.cohort import Judges
from biometric.gallery.lineup import Lineup
from biometric.gallery.results import Candidate
from biometric.gallery.vault import Vault
from biometric.matching import shortlist
from biometric.matching.interface import Templates
from biometric.matching.judge import Judge
from biometric.matching.scorer import Scorer
from biometric.preprocessing.conform import conform
from biometric.protocol import Signals
from biometric.quality.gate import Quality, assess
from biometric.readers.python_objects import read_session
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
    enrolled: Lineup = field(default_factory=Lineup)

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
        wanted = self.vault.state.spec.stimuli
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

    def search(
        self, probe: Signals, judge: Judge, threshold: float | None, skip: Collection[str] = (), most: int | None = None
    ) -> list[Candidate]:
        """Everyone enrolled but `skip`, best first. Asking for only the `most` best allows a shortlist."""
        scorer, rows, skip = judge.scorer, self.rows(probe), set(skip)
        described = scorer.matcher.describe(probe)
        if most and self.vault.state.people >= shortlist.WORTH_IT_FROM and scorer.sketcher:
            ranking = max(shortlist.RANKING_LENGTH, int(shortlist.RANKING_SHARE * self.vault.state.people))
            length = ranking if threshold is None else shortlist.LENGTH
            found = self.enrolled.likeliest(self.vault, rows, scorer.sketcher, described, length + len(skip))
        else:
            found = self.enrolled.everyone(self.vault, rows)
        kept = found.take([row for row, name in enumerate(found.names) if name not in skip]) if skip else found
        return rank(scorer, described, kept, threshold, most) if kept.names else []

    def rows(self, probe: Signals) -> list[int]:
        """Those of a template that are for the probe's stimuli."""
        return [self.vault.protocol.stimuli.index(name) for name in probe.traces]


def rank(
    scorer: Scorer, described: Any, templates: Templates, threshold: float | None, most: int | None = None
) -> list[Candidate]:
    if scorer.matcher.closed:
        # Someone whose record is damaged is in no model.
        templates = templates.take([row for row, name in enumerate(templates.names) if scorer.knows(name)])
    [raw], [scores] = scorer.scores([described], templates)
    return [
        Candidate(
            templates.names[i],
            float(scores[i]),
            None if threshold is None else bool(scores[i] >= threshold),
            float(raw[i]),
        )
        for i in np.argsort(-scores, kind="stable")[:most]
    ]
