"""Learns an accepted probe at a gallery: one for each recording date, and then the records."""

from functools import partial

from biometric.decision import adaptation
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.gallery.storage import audit_log, cohort, template_blocks
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.repository import Repository
from biometric.quality.gate import Quality
from biometric.support.days import timestamp
from biometric.values.conformed import ConformedSession

_DATES_KEPT = 100


def learn(
    repository: Repository, claimed: ClaimedPerson, probe: Sample, result: Verification, date: str | None
) -> None:
    """Call it after the accept is stored and logged. A claim that lacked a required challenge was not accepted."""
    if not repository.state.adapt or date in claimed.person.learnt_dates:
        return
    anchor = [Sample(repository.modality, own) for own in claimed.anchor]
    if (quality := adaptation.learnable(repository.enrolled, probe, result, anchor)) is not None:
        repository.when_writing(partial(_store, repository, claimed, probe.conformed, quality, date))


def _store(
    repository: Repository, claimed: ClaimedPerson, probe: ConformedSession, quality: Quality, date: str | None
) -> None:
    person = repository.person(claimed.person.subject)
    learnt, number = [entry for entry in person.sessions if entry["learnt"]], person.next_session
    dropped = learnt[: max(len(learnt) + 1 - adaptation.MOST_LEARNT, 0)]
    sessions = [
        own for own, entry in zip(claimed.sessions, person.sessions) if not entry["held"] and entry not in dropped
    ]
    for entry in dropped:
        person.sessions.remove(entry)
        repository.remove_session(person.subject, entry["number"])
    repository.save_session(person.subject, number, probe.session)
    about = {"number": number, "enrolled": timestamp(), "passed": True, "quality": quality.stimuli}
    person.sessions.append(about | {"held": False, "learnt": True})
    person.next_session += 1
    if date:
        person.learnt_dates = [*person.learnt_dates, date][-_DATES_KEPT:]
    repository.save(person)
    template_blocks.update(repository, person, [*sessions, probe])
    if adaptation.needs_refit(repository.enrolled, len(learnt)):
        cohort.admit(repository, person.subject)
    audit_log.append(
        repository, "learn", person.slot, session=number, replaces=dropped[0]["number"] if dropped else None
    )
