"""Whether a session may be scored: the gate, and then how it compares with the cohort."""

from dataclasses import replace

from biometric.gallery.storage import cohort
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.scorer import FEWEST_PEOPLE
from biometric.quality.gate import Quality
from biometric.values.conformed import ConformedSession


def assess(
    repository: Repository, session: ConformedSession, enrolling: bool = False, as_recorded: bool = False
) -> Quality:
    """The default matcher's model screens the session, whichever matcher the gallery decides with.

    `as_recorded` lists the faults that could be allowed for, even if the gallery's matcher does not.
    """
    modality, gate = repository.modality, repository.state.gate
    quality = modality.assess(session, gate) if enrolling or as_recorded else modality.assess_probe(session, gate)
    if quality and cohort.size(repository) >= FEWEST_PEOPLE - 1:
        scorers, default = repository.scorers, modality.default_matcher
        scorer = scorers.recent(session, default, calibrated=False) if enrolling else scorers.for_screening(session)
        quality = quality.screened(scorer.matcher.screen(scorer.model, scorer.matcher.extract(session)))
    if as_recorded or repository.matcher().corrects_faults or not quality.corrections:
        return quality
    faults = " and ".join(correction.code for correction in quality.corrections)
    warning = f"This session shows a fault ({faults}), which {repository.state.matcher} does not allow for."
    return replace(quality, corrections=(), warnings=(*quality.warnings, warning))


def is_unusual(repository: Repository, person: Person) -> bool:
    """Whether the person's own sessions are at or near the limit of what is typical."""
    return any(assess(repository, session).is_unusual for session in repository.template_sessions(person))
