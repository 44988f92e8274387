"""Authenticates a claim from blocks: each one is checked, pooled, and the sum weighed against two bounds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from biometric.features.replay import ReplaySignature, joined
from biometric.gallery.decisions import lockout, probes, replay, screening, verification
from biometric.gallery.results import AttemptStatus
from biometric.gallery.storage import accepted_probes, audit_log
from biometric.gallery.storage.records import Person, Tries
from biometric.gallery.storage.repository import Repository
from biometric.gallery.storage.tries import save as save_tries
from biometric.matching import sequential
from biometric.matching.calibration import check_fmr
from biometric.matching.scorer import OperatingPoint
from biometric.modalities.blocks import BlockSum, Step
from biometric.quality.gate import Quality
from biometric.values.conformed import ConformedSession


class OpenAttempt:
    """A step returns the new status without keeping it. It may be run again, if what it read has changed."""

    def __init__(self, repository: Repository, subject: str, point: OperatingPoint, conceal: bool) -> None:
        check_fmr(point.fmr)
        self._repository, self._subject, self._point, self._conceal = repository, subject, point, conceal
        self._sum = BlockSum(repository.modality)
        self._notes: tuple[str, ...] = ()
        self.pool = self._sum.pool
        self.counted = False
        """Whether the lockout has counted it. That happens before any evidence is shown, and an accept undoes it."""
        self.status = self._fresh()
        if (locked := self._locked(self._person())) is not None:
            self.status = self._logged(locked)

    def add(self, given: Any) -> Callable[[], AttemptStatus]:
        """Pools the block, which happens once, and gives the step that weighs the sum."""
        repository = self._repository
        block = probes.as_block(repository, given)
        self._notes = tuple(dict.fromkeys(self._notes + block.notes))
        if (broken := self._sum.add(repository.modality, block)) is not None:
            retry = replace(self._fresh(), decision="retry", reasons=broken.reasons, codes=broken.codes)
            return lambda: self._logged(retry)
        # The status lacks a block if storing its step failed, as it does when the gallery is locked.
        if not self._sum.has_grown and self.status.blocks == self.pool.blocks:
            return lambda: replace(self.status, blocks=self.pool.blocks, warnings=self._fresh().warnings)
        return lambda: self._look(is_last=False)

    def finish(self) -> AttemptStatus:
        return self._look(is_last=True)

    def abandon(self, code: str, reason: str) -> AttemptStatus:
        return self._logged(replace(self._fresh(), decision="retry").because(code, reason))

    def _look(self, is_last: bool) -> AttemptStatus:
        repository, person = self._repository, self._person()
        if (probe := self._sum.conformed(repository.modality)) is None:
            return self.abandon("noisy", "Too little was recorded to decide on.")
        if not self.counted and (locked := self._locked(person)) is not None:
            return self._logged(locked)
        is_last = is_last or self._sum.is_full(repository.modality, probe)
        quality = screening.assess(repository, probe)
        step = self._sum.next_step(quality, is_last)
        if step is Step.WAIT:
            return self._fresh()
        status = (
            self._weigh(person, probe, quality, is_last) if step is Step.WEIGH else self._refuse(person, probe, quality)
        )
        if person and status:
            accepted_probes.add(repository, person, self._signature(probe))
            save_tries(repository, self._subject, person, Tries())
        return status if status.decision == "continue" else self._logged(status)

    def _weigh(self, person: Person | None, probe: ConformedSession, quality: Quality, is_last: bool) -> AttemptStatus:
        repository = self._repository
        scorer = repository.scorers.for_probe(probe)
        lower, upper = sequential.bounds(scorer, self._point)
        weighed = verification.weigh(repository, person, probe, upper)
        if not self.counted:
            tries = lockout.current(repository, self._subject, person)
            save_tries(repository, self._subject, person, replace(tries, rejections=lockout.one_more(tries.rejections)))
            audit_log.append(repository, "attempt", person.slot if person else None, outcome="started")
            self.counted = True
        status = replace(self._fresh(), corrections=quality.corrections, threshold=upper)
        status = replace(status, warnings=status.warnings + quality.warnings)
        status = replace(status, reject_below=lower if lower > -float("inf") else None)
        if weighed and lower <= weighed.found.score < upper and not is_last:
            # A name that is unknown or suspended takes as long as any other, but shows no score.
            is_active = person and person.subject not in repository.state.suspended
            return replace(status, score=weighed.found.score if is_active else None)
        status = replace(status, decision="reject", warnings=(*status.warnings, *scorer.threshold(self._point)[1]))
        return self._unless_copied(verification.judge(repository, status, person, probe, weighed), person)

    def _refuse(self, person: Person | None, probe: ConformedSession, quality: Quality) -> AttemptStatus:
        """Only a person who is enrolled as unusual can still be accepted, and by the same bound as at any look."""
        repository, point = self._repository, self._point
        if quality.may_be_personal and (scorer := repository.scorers.for_probe(probe)).calibration:
            point = replace(point, threshold=sequential.bounds(scorer, point).accept_from)
        before, rejected = lockout.current(repository, self._subject, person), replace(self._fresh(), decision="reject")
        status, tries = verification.despite_fault(repository, rejected, person, probe, point, quality, before)
        status = self._unless_copied(status, person)
        if status.decision == "reject":
            tries = replace(before, rejections=lockout.one_more(before.rejections))
        if not self.counted and not status and tries != before:
            save_tries(repository, self._subject, person, tries)
        return status

    def _unless_copied(self, status: AttemptStatus, person: Person | None) -> AttemptStatus:
        """The sum has been checked as any probe is. This checks each block."""
        if person and status and (found := replay.original(self._repository, person, *self._sum.signatures)):
            return replace(status, decision="reject").because("copy", replay.reason(found))
        return status

    def _signature(self, probe: ConformedSession) -> ReplaySignature:
        modality = self._repository.modality
        whole = modality.replay_signature(probe)
        # The signature of a recording has each of its blocks already.
        return joined([whole, *self._sum.signatures]) if modality.time_locked else whole

    def _person(self) -> Person | None:
        return self._repository.find(self._subject) if self._conceal else self._repository.person(self._subject)

    def _locked(self, person: Person | None) -> AttemptStatus | None:
        if reason := lockout.reason(lockout.current(self._repository, self._subject, person).rejections, "rejections"):
            return replace(self._fresh(), decision="locked").because("locked", reason)
        return None

    def _fresh(self) -> AttemptStatus:
        state = self._repository.state
        return AttemptStatus(
            self._subject,
            "continue",
            state.matcher,
            warnings=self._notes + self._sum.warnings,
            blocks=self.pool.blocks,
            noise_uv=self.pool.noise_uv,
            record_next=self.pool.record_next(self._repository.modality.stimuli),
        )

    def _logged(self, status: AttemptStatus) -> AttemptStatus:
        verification.log(self._repository, self._repository.find(self._subject), status)
        return replace(status, record_next=None)
