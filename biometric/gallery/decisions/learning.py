"""Learns an accepted probe at a gallery: one for each recording date, and then the records."""

from functools import partial

from biometric.decision import adaptation
from biometric.decision.results import Verification
from biometric.decision.sample import Sample
from biometric.gallery.storage import audit_log, cohort, template_blocks
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.repository import Repository
from biometric.quality.gate import Quality

_DATES_KEPT = 100


def learn(
    repository: Repository, claimed: ClaimedPerson, probe: Sample, result: Verification, date: str | None
) -> None:
    """Call it after the accept is stored and logged. A claim that lacked a required challenge was not accepted."""
    if not repository.state.adapt or date in claimed.person.learnt_dates:
        return
    if (quality := adaptation.learnable(repository.enrolled.for_claim(claimed), probe, result)) is not None:
        repository.when_writing(partial(_store, repository, claimed, probe, quality, date))


def _store(repository: Repository, claimed: ClaimedPerson, probe: Sample, quality: Quality, date: str | None) -> None:
    person, samples = repository.person(claimed.person.subject), [*claimed.without("held"), probe]
    used, learnt, replaces = [entry for entry in person.sessions if not entry["held"]], person.learnt, None
    if len(learnt) >= adaptation.MOST_LEARNT:
        replaces = learnt[0]
        place = [entry["number"] for entry in used].index(replaces)
        del samples[place]
        person.sessions.remove(used[place])
        repository.remove_session(person.subject, replaces)
    number = person.add_session(quality, learnt=True)
    repository.save_session(person.subject, number, probe.conformed.session)
    if date:
        person.learnt_dates = [*person.learnt_dates, date][-_DATES_KEPT:]
    repository.save(person)
    template_blocks.update(repository, person, repository.enrolled.template_of(samples))
    if adaptation.needs_refit(repository.enrolled, len(learnt)):
        cohort.admit(repository, person.subject)
    audit_log.append(repository, "learn", person.slot, session=number, replaces=replaces)
