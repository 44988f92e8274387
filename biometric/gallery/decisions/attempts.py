"""An attempt at a gallery: the lockout, a look at the sum of its blocks, the guards, and then the records."""

import time
from dataclasses import dataclass, replace
from functools import partial

from biometric.decision import attempts, screening
from biometric.decision.blocks import BlockSum
from biometric.decision.results import AttemptStatus, Verification
from biometric.decision.sample import Sample
from biometric.features.replay import ReplaySignature, joined
from biometric.gallery.decisions import claimants, learning, lockout, probes, replay, verification
from biometric.gallery.decisions.claimants import Terms
from biometric.gallery.storage import audit_log
from biometric.gallery.storage.claimed_person import ClaimedPerson
from biometric.gallery.storage.failed_claims import save as save_failed_claims
from biometric.gallery.storage.repository import Repository
from biometric.matching.calibration import check_fmr
from biometric.matching.scorer import OperatingPoint
from biometric.quality.gate import Quality
from biometric.support import days
from biometric.values.session import Session


@dataclass(frozen=True)
class Progress:
    status: AttemptStatus
    counted_as: int | None = None
    """The name's rejections, once the lockout has counted this attempt. It does before any evidence is shown."""


class Claim:
    """Only `pool` changes it. The other methods may be run again, if what they read has changed."""

    def __init__(self, repository: Repository, subject: str, point: OperatingPoint, terms: Terms) -> None:
        check_fmr(point.fmr)
        claimants.check_nonce(repository, terms)
        self._repository, self._subject, self._point, self.terms = repository, subject, point, terms
        self.expected = repository.state.requirements
        self.blocks = BlockSum(repository.modality)
        self._notes: tuple[str, ...] = ()
        self._date: str | None = None
        self._started = time.monotonic()

    def start(self) -> Progress:
        repository, subject, matcher = self._repository, self._subject, self._repository.state.matcher
        claimant = claimants.find(repository, subject, self.terms)
        result = claimants.answer_at_once(repository, claimant, self.terms)
        if result is None:
            result = lockout.by_rejections(subject, matcher, lockout.current(repository, subject, claimant.person))
        return self._report(Verification(subject, "continue", matcher) if result is None else result, None)

    def pool(self, given: Session) -> Quality | None:
        """Adds a block to the sum. It gives the verdict on a block that is broken, and otherwise None."""
        block = probes.as_block(given, self.expected.spec)
        self._notes = tuple(dict.fromkeys(self._notes + block.notes))
        self._date = self._date or block.date
        return self.blocks.add(self._repository.modality, block)

    def look(self, before: Progress, is_last: bool) -> Progress:
        repository, subject, counted_as = self._repository, self._subject, before.counted_as
        claimant = claimants.find(repository, subject, self.terms)
        if (answer := claimants.answer_at_once(repository, claimant, self.terms)) is not None:
            return self._report(answer, counted_as)
        if (probe := self.blocks.probe(repository.modality)) is None:
            return self.end(before, ("noisy",), ("Too little was recorded to decide on.",))
        person, matcher = claimant.person, repository.state.matcher
        failed = lockout.current(repository, subject, person)
        # The lock that this attempt's own count began does not end it. Any later one does.
        if (
            failed.rejections.count != counted_as
            and (locked := lockout.by_rejections(subject, matcher, failed)) is not None
        ):
            return self._report(locked, counted_as)
        quality = screening.of_probe(repository.enrolled, probe)
        if (locked := lockout.by_atypical(subject, matcher, failed, quality)) is not None:
            return self._report(locked, counted_as)

        stored, original = ClaimedPerson.find(repository, claimant.scored_as), None
        look_at = partial(attempts.look, repository.enrolled.for_claim(stored), self.blocks, probe, quality)
        look = look_at([claimant.scored_as], self._point, is_last)
        if claimant.bar and look.verdicts[0].result:
            # It is the stand-in who claims. Their answers to another member are those that an enrolled name gives.
            look = look_at([claimants.stand_in_for(repository, subject, claimant.scored_as)], self._point, is_last)
        [verdict] = look.verdicts
        if verdict.result.decision != "continue":
            original = verification.copied(repository, verdict, probe, stored)
        if person and verdict.result and not original:
            original = replay.original(repository, person, *self.blocks.signatures)
        result = verification.guarded(claimant, verdict, original)

        if verdict.is_scored and counted_as is None:
            save_failed_claims(repository, subject, person, failed := lockout.one_more(failed, result, quality))
            audit_log.append(repository, "attempt", claimant.slot, outcome="started")
            counted_as = failed.rejections.count
        if person and result:
            verification.store_accept(repository, person, self._signature(probe), self.terms)
        progress = self._report(result, counted_as, look.reject_below)
        if result and stored:
            date = days.today().isoformat() if self.terms.challenge else self._date
            learning.learn(repository, stored, probe, result, date)
        return progress

    def unchanged(self, before: Progress) -> Progress:
        """After a block that added no evidence."""
        status = before.status
        result = Verification(
            self._subject, "continue", status.matcher, status.score, status.threshold, corrections=status.corrections
        )
        return self._report(result, before.counted_as, status.reject_below)

    def end(self, before: Progress, codes: tuple[str, ...], reasons: tuple[str, ...]) -> Progress:
        result = Verification(self._subject, "retry", self._repository.state.matcher, reasons=reasons, codes=codes)
        return self._report(result, before.counted_as)

    def _report(self, result: Verification, counted_as: int | None, reject_below: float | None = None) -> Progress:
        """A result that ends the attempt is logged."""
        pool, goes_on = self.blocks.pool, result.decision == "continue"
        result = replace(result, challenge=self.terms.challenge and pool.blocks > 0 and "challenge" not in result.codes)
        if not goes_on:
            person, seconds = self._repository.find(self._subject), round(time.monotonic() - self._started, 1)
            verification.log(
                self._repository, person.slot if person else None, result, seconds=seconds, blocks=pool.blocks
            )
        status = AttemptStatus(
            **vars(replace(result, warnings=self._notes + self.blocks.warnings + result.warnings)),
            reject_below=reject_below,
            blocks=pool.blocks,
            noise_uv=pool.noise_uv,
            record_next=pool.record_next(self._repository.modality.stimuli) if goes_on else None,
        )
        return Progress(status, counted_as)

    def _signature(self, probe: Sample) -> ReplaySignature:
        whole = probe.modality.replay_signature(probe.conformed)
        # The signature of a recording has each of its blocks already.
        return joined([whole, *self.blocks.signatures]) if probe.modality.time_locked else whole
