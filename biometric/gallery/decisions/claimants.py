"""Who makes a claim and on what terms, and what the gallery answers before it looks at any recording."""

import hmac
from dataclasses import dataclass

from biometric.decision.results import Verification
from biometric.gallery.decisions import receipts
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.support.errors import UsedNonceError
from biometric.support.hints import command


@dataclass(frozen=True)
class Terms:
    conceal: bool = False
    """A name that is not enrolled, or is barred, is gated, rejected and locked like a stranger's claim on any other."""
    challenge: bool = False
    """Each block must meet one."""
    require_challenge: bool = False
    """The claimant's token does, even if the gallery does not."""
    nonce: str | None = None
    """An accept then has a receipt."""


@dataclass(frozen=True)
class Claimant:
    subject: str
    person: Person | None
    """None if the claim cannot be accepted. Its failures then do not count against the person."""
    slot: int | None
    bar: str | None
    """Why not: `not enrolled`, `suspended` or `consent`."""
    scored_as: str
    """The subject, or someone of the cohort who stands in for them."""

    def rejection(self, matcher: str) -> Verification:
        assert self.bar
        reason = {
            "not enrolled": "Nobody is enrolled under this name.",
            "suspended": f"{self.subject} is suspended, until {command('restore')}.",
            "consent": f"{self.subject}'s consent has ended. Record a new one with {command('consent')}.",
        }[self.bar]
        return Verification(self.subject, "reject", matcher, reasons=(reason,), codes=(self.bar,))


def find(repository: Repository, subject: str, terms: Terms) -> Claimant:
    """Unless it is to be concealed, a name that is not enrolled is an error."""
    person = repository.find(subject) if terms.conceal else repository.person(subject)
    bar = repository.bar(person) if person else "not enrolled"
    # It is chosen for every name that is concealed, so that all cost the same work.
    stand_in = stand_in_for(repository, subject) if terms.conceal else subject
    return Claimant(
        subject, None if bar else person, person.slot if person else None, bar, stand_in if bar else subject
    )


def check_nonce(repository: Repository, terms: Terms) -> None:
    if terms.nonce and receipts.is_used(repository, terms.nonce):
        raise UsedNonceError("This nonce has a receipt already.", "make a new one for each claim.")


def answer_at_once(repository: Repository, claimant: Claimant, terms: Terms) -> Verification | None:
    """None if the recording has to decide."""
    subject, matcher = claimant.subject, repository.state.matcher
    if claimant.bar and not terms.conceal:
        return claimant.rejection(matcher)
    if not terms.challenge and (terms.require_challenge or repository.state.require_challenge):
        reason = f"A challenge is required. Make an attempt with one, as {command('station')} does."
        return Verification(subject, "retry", matcher, reasons=(reason,), codes=("challenge",))
    if terms.nonce and receipts.is_used(repository, terms.nonce):
        reason = "Another claim has got this nonce's receipt in the meantime."
        return Verification(subject, "retry", matcher, reasons=(reason,), codes=("nonce",))
    return None


def stand_in_for(repository: Repository, subject: str, other_than: str | None = None) -> str:
    """Each name has its own, so that unknown names differ in their answers as enrolled ones do.

    It is the member with the lowest keyed digest (rendezvous hashing), which seldom changes as people come and go.
    """
    state = repository.state

    def digest(member: str) -> bytes:
        return hmac.digest(bytes.fromhex(state.name_key), f"{subject}\0{member}".encode(), "sha256")

    members = state.cohort if len(state.cohort) > 1 else state.cohort + state.background
    return min((name for name in members if name != other_than), key=digest, default=other_than or subject)
