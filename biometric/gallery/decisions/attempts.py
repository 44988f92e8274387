"""An attempt at a gallery: the lockout, a look at the sum of its blocks, the guards, and then the records."""

from dataclasses import dataclass, replace

from biometric.decision import attempts, screening
from biometric.decision.blocks import BlockSum
from biometric.decision.results import AttemptStatus, Verification
from biometric.decision.sample import Sample
from biometric.features.replay import ReplaySignature, joined
from biometric.gallery.decisions import lockout, probes, replay, verification
from biometric.gallery.decisions.terms import Terms, missing_challenge
from biometric.gallery.storage import accepted_probes, audit_log
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.failed_claims import save as save_failed_claims
from biometric.gallery.storage.records import FailedClaims, Person
from biometric.gallery.storage.repository import Repository
from biometric.matching.calibration import check_fmr
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality
from biometric.values.session import Session


@dataclass(frozen=True)
class Progress:
    status: AttemptStatus
    is_counted: bool = False
    """Whether the lockout has counted the attempt. It does before any evidence is shown, and an accept undoes it."""


class Claim:
    """Only `pool` changes it. The other methods may be run again, if what they read has changed."""

    def __init__(self, repository: Repository, subject: str, point: OperatingPoint, terms: Terms) -> None:
        check_fmr(point.fmr)
        self._repository, self._subject, self._point, self.terms = repository, subject, point, terms
        self.expected = repository.state.requirements
        self.blocks = BlockSum(repository.modality)
        self._notes: tuple[str, ...] = ()

    def start(self) -> Progress:
        matcher, person = self._repository.state.matcher, self._person()
        if (unmet := missing_challenge(self._repository, self._subject, self.terms)) is not None:
            return self._report(unmet, is_counted=False)
        failed = lockout.current(self._repository, self._subject, person)
        if (locked := lockout.by_rejections(self._subject, matcher, failed)) is not None:
            return self._report(locked, is_counted=False)
        return self._report(Verification(self._subject, "continue", matcher), is_counted=False)

    def pool(self, given: Session) -> Quality | None:
        """Adds a block to the sum. It gives the verdict on a block that is broken, and otherwise None."""
        block = probes.as_block(given, self.expected.spec)
        self._notes = tuple(dict.fromkeys(self._notes + block.notes))
        return self.blocks.add(self._repository.modality, block)

    def look(self, before: Progress, is_last: bool) -> Progress:
        repository, subject, person = self._repository, self._subject, self._person()
        if (unmet := missing_challenge(repository, subject, self.terms)) is not None:
            return self._report(unmet, before.is_counted)
        if (probe := self.blocks.probe(repository.modality)) is None:
            return self.end(before, ("noisy",), ("Too little was recorded to decide on.",))
        matcher, failed = repository.state.matcher, lockout.current(repository, subject, person)
        if not before.is_counted and (locked := lockout.by_rejections(subject, matcher, failed)) is not None:
            return self._report(locked, is_counted=False)
        quality = screening.of_probe(repository.enrolled, probe)
        if (locked := lockout.by_atypical(subject, matcher, failed, quality)) is not None:
            return self._report(locked, before.is_counted)

        claimed = verification.claimed_name(repository, subject, person)
        look = attempts.look(repository.enrolled, self.blocks, probe, quality, [claimed], self._point, is_last)
        [verdict] = look.verdicts
        original = None
        if verdict.result.decision != "continue":
            original = verification.copied(repository, verdict, probe, ClaimedPerson.find(repository, claimed))
        if person and verdict.result and not original:
            original = replay.original(repository, person, *self.blocks.signatures)
        result = verification.guarded(repository, subject, person, verdict, original)

        if verdict.is_scored and not before.is_counted:
            save_failed_claims(repository, subject, person, lockout.one_more(failed, result, quality))
            audit_log.append(repository, "attempt", person.slot if person else None, outcome="started")
        if person and result:
            accepted_probes.add(repository, person, self._signature(probe))
            save_failed_claims(repository, subject, person, FailedClaims())
        return self._report(result, before.is_counted or verdict.is_scored, look.reject_below)

    def unchanged(self, before: Progress) -> Progress:
        """After a block that added no evidence."""
        status = before.status
        result = Verification(
            self._subject, "continue", status.matcher, status.score, status.threshold, corrections=status.corrections
        )
        return self._report(result, before.is_counted, status.reject_below)

    def end(self, before: Progress, codes: tuple[str, ...], reasons: tuple[str, ...]) -> Progress:
        result = Verification(self._subject, "retry", self._repository.state.matcher, reasons=reasons, codes=codes)
        return self._report(result, before.is_counted)

    def _report(self, result: Verification, is_counted: bool, reject_below: float | None = None) -> Progress:
        """A result that ends the attempt is logged."""
        pool, goes_on = self.blocks.pool, result.decision == "continue"
        result = replace(result, challenge=self.terms.challenge and pool.blocks > 0 and "challenge" not in result.codes)
        if not goes_on:
            verification.log(self._repository, self._repository.find(self._subject), result)
        status = AttemptStatus(
            **vars(replace(result, warnings=self._notes + self.blocks.warnings + result.warnings)),
            reject_below=reject_below,
            blocks=pool.blocks,
            noise_uv=pool.noise_uv,
            record_next=pool.record_next(self._repository.modality.stimuli) if goes_on else None,
        )
        return Progress(status, is_counted)

    def _signature(self, probe: Sample) -> ReplaySignature:
        whole = probe.modality.replay_signature(probe.conformed)
        # The signature of a recording has each of its blocks already.
        return joined([whole, *self.blocks.signatures]) if probe.modality.time_locked else whole

    def _person(self) -> Person | None:
        return verification.claimant(self._repository, self._subject, self.terms)
