"""Which form a person signed, and the last day that it covers."""

from dataclasses import replace

from biometric.gallery.storage import audit_log
from biometric.gallery.storage.records import Consent, Person
from biometric.gallery.storage.repository import Repository
from biometric.support import days
from biometric.support.errors import BiometricError, StaleError

_LONGEST_FORM = 200


def checked(form: str | None, until: days.Day | None) -> Consent | None:
    """None if neither is given."""
    if form is None and until is None:
        return None
    if until is None:
        raise BiometricError("A consent needs the last day that it covers.", "give that date with the form.")
    if len(form := (form or "").strip()) > _LONGEST_FORM or not form.isprintable():
        hint = f"give its title or number on one line, in up to {_LONGEST_FORM} characters."
        raise BiometricError(f"{form!r:.80} cannot name a consent form.", hint)
    return Consent(form, days.as_day(until).isoformat(), days.timestamp())


def record(repository: Repository, person: Person, consent: Consent) -> None:
    """With no form, the earlier one stays. The log does not get the form, whose text could name the person."""
    person.consent = replace(consent, form=consent.form or (person.consent.form if person.consent else ""))
    repository.save(person)
    audit_log.append(repository, "consent", person.slot, until=consent.until, withdrawn=consent.has_ended)


def refusal(person: Person, given: Consent | None) -> str | None:
    """Why no session of this person may be stored, if so."""
    if (consent := given or person.consent) and consent.has_ended:
        return f"{person.subject}'s consent ended on {consent.until}. Give a new one with the enrolment."
    return None


def check_not_withdrawn(before: Person | None, now: Person | None) -> None:
    """Of one name, at the start and at the end of a recording."""
    if before is None:
        return
    if now is None or now.slot != before.slot or (now.consent != before.consent and refusal(now, None)):
        raise StaleError(f"{before.subject} has withdrawn, or was erased, in the meantime.", "ask an operator.")
