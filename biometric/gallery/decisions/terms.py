"""How a claim is made, and whether the gallery takes claims of that kind."""

from dataclasses import dataclass

from biometric.decision.results import Verification
from biometric.gallery.storage.repository import Repository
from biometric.support.hints import command


@dataclass(frozen=True)
class Terms:
    conceal: bool = False
    """A name that is not enrolled is gated, rejected and locked like one that is."""
    challenge: bool = False
    """Each block must meet one."""
    require_challenge: bool = False
    """The claimant's token does, even if the gallery does not."""


def missing_challenge(repository: Repository, subject: str, terms: Terms) -> Verification | None:
    """The answer to a claim that has no challenge, where one is required."""
    if terms.challenge or not (terms.require_challenge or repository.state.require_challenge):
        return None
    reason = f"A challenge is required. Make an attempt with one, as {command('station')} does."
    return Verification(subject, "retry", repository.state.matcher, reasons=(reason,), codes=("challenge",))
