"""What the HTTP service needs of a gallery, beyond its public face."""

import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from biometric.decision import scorers, screening
from biometric.decision.results import Enrolment, Verification
from biometric.gallery.admin import keys, lifecycle, tokens
from biometric.gallery.admin.tokens import Invalid, Token
from biometric.gallery.attempt import Attempt
from biometric.gallery.decisions import consents, probes, receipts
from biometric.gallery.decisions.claimants import Terms
from biometric.gallery.gallery import Gallery
from biometric.gallery.log_follower import LogFollower
from biometric.gallery.requirements import Requirements
from biometric.gallery.score_history import History
from biometric.gallery.storage import audit_log, signing_keys, template_blocks
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.signing_keys import SigningKeys
from biometric.modalities import AnyModality, infer_modality, modality_of
from biometric.quality.gate import Quality
from biometric.quality.panels import Chart
from biometric.support.errors import BiometricError, BusyError, DamagedError
from biometric.values.conformed import ConformedSession
from biometric.values.session import Array, Session


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a decision rested on: the probe, the mean of the person's enrolled sessions, and strangers' scores."""

    probe: dict[str, Chart]
    enrolled: dict[str, Chart]
    strangers: Array


@dataclass(frozen=True, eq=False)
class Assessment:
    modality: AnyModality
    conformed: ConformedSession
    quality: Quality
    misfit: str | None = None
    """Why the gallery would not take the session, however good it is."""


@dataclass(frozen=True)
class Page:
    subjects: list[dict[str, Any]]
    total: int
    """How many people match the search, on all pages."""
    next: str | None
    """The `after` that gives the next page. None on the last."""


class ServedGallery(Gallery):
    @property
    def path(self) -> Path:
        return self._repository.path

    def requirements(self) -> Requirements:
        return self._requirements()

    def create_token(
        self, role: str, name: str = "", *, expires_in_days: float | None = None, require_challenge: bool = False
    ) -> Token:
        """The result's `token` is given only this once."""
        with self._transaction(write=True):
            return tokens.create(self._repository, role, name, expires_in_days, require_challenge)

    def tokens(self) -> list[Token]:
        with self._transaction():
            return tokens.listed(self._repository)

    def revoke_token(self, token_id: str) -> None:
        with self._transaction(write=True):
            tokens.revoke(self._repository, token_id)

    def holder(self, token: str) -> Token | Invalid:
        with self._transaction():
            return tokens.holder(self._repository, token)

    def signing_keys(self) -> SigningKeys:
        """The first call makes a key."""
        with self._transaction():
            if found := signing_keys.load(self._repository):
                return found
        with self._transaction(write=True):
            return signing_keys.load(self._repository) or signing_keys.rotate(self._repository)

    def rotate_signing_key(self) -> None:
        with self._transaction(write=True):
            keys.rotate_signing_key(self._repository)

    def receipt_claims(self, nonce: str) -> dict[str, Any] | None:
        with self._transaction():
            return receipts.claims(self._repository, nonce)

    def unchanged(self, subject: str, version: str | None) -> AbstractContextManager[None]:
        """A change that is made inside raises StaleError, unless the person still has this `version`."""
        if version is None:
            return nullcontext()
        name = probes.clean_name(subject)
        return self._transactions.provided(lambda: lifecycle.check_version(self._repository, name, version))

    def begin_enrolment(
        self, subject: str, version: str | None = None, **options: Any
    ) -> Callable[[Session], Enrolment]:
        """Call it before a recording starts, so that nobody is recorded in vain. `options` are those of `enroll`.

        The result enrols the session, unless the person has withdrawn or been erased while it was recorded.
        """
        name, repository = probes.clean_name(subject), self._repository
        given = consents.checked(options.get("consent_form"), options.get("consent_until"))
        with self._transaction():
            before = repository.find(name)
        if reason := consents.refusal(before or Person(name, 0), given):
            raise BiometricError(reason, "check the form's last day.")

        def check() -> None:
            if version is not None:
                lifecycle.check_version(repository, name, version)
            consents.check_not_withdrawn(before, repository.find(name))

        def enrol(session: Session) -> Enrolment:
            with self._transactions.provided(check):
                return self.enroll(name, session, **options)

        return enrol

    def ended_consents(self) -> dict[str, str]:
        with self._transaction():
            return lifecycle.ended_consents(self._repository)

    def subject(self, subject: str) -> dict[str, Any]:
        """One person, as `subjects` lists them."""
        with self._transaction():
            return lifecycle.describe(self._repository, self._repository.person(probes.clean_name(subject)))

    def subjects_page(self, limit: int | None, after: str, search: str, only_falling: bool = False) -> Page:
        """The first `limit` people whose names sort after `after` and contain `search`, whatever the case or accent."""
        wanted, falling = _folded(search.strip()), self._falling() if only_falling else None
        with self._transactions.unlocked():
            names = sorted(name for name in (self._names() if falling is None else falling) if wanted in _folded(name))
            rest = names[bisect_right(names, after) :]
            shown, people = rest[:limit], []
            for name in shown:
                with suppress(DamagedError):
                    if person := self._repository.find(name):
                        people.append(lifecycle.describe(self._repository, person))
        return Page(people, len(names), shown[-1] if len(shown) < len(rest) else None)

    def score_history(self, subject: str) -> History:
        """The first call reads the whole log, in turns between which claims are answered."""
        with self._transaction():
            slot = self._repository.person(probes.clean_name(subject)).slot
        with self._log_follower.histories() as histories:
            found = histories.people[slot]
            return replace(found, claims=list(found.claims))

    def log_length(self) -> int:
        with self._transaction():
            return self._repository.state.log_length

    def withdrawn_since(self, log_length: int, subjects: Sequence[str] | None) -> bool:
        """Whether one of `subjects`, or with None anyone, was suspended or erased after the log had this length.

        Erasing a session and withdrawing consent count too, and so does a log that cannot tell.
        """
        with self._transaction():
            repository = self._repository
            people = [repository.find(name) for name in subjects or ()]
            if None in people or repository.state.log_length < log_length:
                return True
            slots, someone_erased = {person.slot for person in people if person}, False
            for number in range(log_length, repository.state.log_length):
                if (entry := audit_log.read_entry(repository, number)) is None:
                    return True
                action, is_theirs = entry["action"], subjects is None or entry["slot"] in slots
                withdraws = action in ("suspend", "delete", "delete session") or entry["details"].get("withdrawn")
                if action == audit_log.LOST or (is_theirs and withdraws):
                    return True
                # A name that is erased and enrolled again has a new slot, so the erasure's entry does not name it.
                if someone_erased and is_theirs and action == "enroll" and entry["details"].get("session") in (1, 2):
                    return True
                someone_erased = someone_erased or action == "delete"
            return False

    def verify_on(self, terms: Terms, subject: str, probe: Session) -> Verification:
        return self._verify(subject, probe, None, None, terms)

    def attempt_on(self, terms: Terms, subject: str) -> Attempt:
        return self._attempt(subject, None, None, terms)

    def verify_concealed(self, subject: str, probe: Session) -> Verification:
        return self.verify_on(Terms(conceal=True), subject, probe)

    def attempt_concealed(self, subject: str) -> Attempt:
        return self.attempt_on(Terms(conceal=True), subject)

    def assess(self, session: Session) -> Assessment:
        """By this gallery's gate. A session that does not fit its protocol is judged on its own, with a note."""
        assessment = self._transactions.read(lambda: self._assess(session))
        outcome = "misfit" if assessment.misfit else "passed" if assessment.quality else "refused"
        self._note("quality", outcome=outcome, cause=next(iter(assessment.quality.codes), None))
        return assessment

    def evidence(self, subject: str, session: Session) -> Evidence:
        return self._transactions.read(lambda: self._evidence(subject, session))

    @cached_property
    def _log_follower(self) -> LogFollower:
        return LogFollower(self._repository, self._transactions)

    def _falling(self) -> list[str]:
        with self._log_follower.histories() as histories:
            slots = histories.falling()
        with self._transactions.unlocked():
            return list(filter(None, map(template_blocks.namer(self._repository), slots)))

    def _names(self) -> list[str]:
        """The index spares decrypting everyone's record, but may lack someone whose session is damaged."""
        names = self._repository.enrolled.names() if self._repository.state.people else []
        if len(names) == self._repository.state.people:
            return names
        return [person.subject for person in self._repository.people()]

    def _assess(self, session: Session) -> Assessment:
        repository, misfit = self._repository, None
        state = repository.state
        if state.protocol:
            try:
                sample = probes.sample(repository, session)
                if not session.restricted:
                    sample.modality.conform_whole(sample.conformed.session)  # It raises if a stimulus is missing.
                return Assessment(
                    sample.modality, sample.conformed, screening.of_enrolment(repository.enrolled, sample)
                )
            except BusyError:
                raise
            except BiometricError as error:
                misfit = f"This session does not fit the gallery. {error} Hint: {error.hint}"
        modality = infer_modality([session], replace(state.spec, stimuli=(), window_ms=None))
        conformed = modality.conform(session)
        notes = (*conformed.notes, misfit) if misfit else conformed.notes
        return Assessment(modality, replace(conformed, notes=notes), modality.assess(conformed, state.gate), misfit)

    def _evidence(self, subject: str, session: Session) -> Evidence:
        probe = probes.sample(self._repository, session)
        enrolled = self._repository.template_sessions(self._repository.person(subject))
        calibration = scorers.for_probe(self._repository.enrolled, probe).calibration
        modality = modality_of(probe.protocol)
        strangers = calibration.strangers if calibration else np.zeros(0)
        return Evidence(modality.summary_charts([probe.conformed]), modality.summary_charts(enrolled), strangers)


def _folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
