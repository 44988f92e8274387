"""An enrolment from blocks, as they are recorded."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from biometric.decision.enrolment_length import ENROLMENT_REPEATABILITY
from biometric.decision.results import Enrolment
from biometric.gallery.decisions import probes
from biometric.gallery.requirements import Requirements
from biometric.gallery.visit import Visit
from biometric.live.collecting import Collector
from biometric.live.source import Block
from biometric.support.errors import BiometricError, StaleError, StorageError
from biometric.values.session import Session


@dataclass(frozen=True)
class EnrolmentStatus:
    subject: str
    decision: Literal["continue", "enrolled", "held", "refused", "retry"] = "continue"
    share: float = 0.0
    """An estimate of how much has been recorded, from 0 to 1."""
    blocks: int = 0
    record_next: str | None = None
    challenge: bool = False
    """Every block has met a challenge."""
    reasons: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class BlockEnrolment(Visit):
    """Pools blocks until a longer recording would add little, and then calls `enrol` with their session.

    `log_failure` gets the code of one that ends with `retry`.
    """

    _noun = "enrolment"

    def __init__(
        self,
        subject: str,
        requirements: Requirements,
        challenge: bool,
        enrol: Callable[[Session], Enrolment],
        log_failure: Callable[[str], None],
    ) -> None:
        super().__init__(requirements, challenge)
        stimuli = requirements.stimuli or tuple(self._vowels or ()) or None
        self._collector: Collector | None = Collector(
            requirements.modality, requirements.spec, requirements.gate, stimuli, ENROLMENT_REPEATABILITY
        )
        self._enrol, self._log_failure = enrol, log_failure
        self._recorded_s = 0.0
        self.status = EnrolmentStatus(subject)

    @property
    def _is_open(self) -> bool:
        return self.status.decision == "continue"

    def _take(self, block: Session) -> None:
        assert self._collector
        block = probes.as_block(block, self._expected.spec)
        # An export does not say how long it took, so the time since the start stands in for that.
        recorded_s = self._recorded_s + block.recorded_s if block.recorded_s else time.monotonic() - self._started
        progress = self._collector.add(Block(block), recorded_s, self._warn)
        self._recorded_s = recorded_s
        self.status = replace(
            self.status,
            share=progress.share if progress else self.status.share,
            blocks=self._collector.pool.blocks,
            record_next=self._collector.record_next,
            challenge=self._expected.challenge is not None,
        )
        if progress and progress.is_done:
            self._decide()

    def _decide(self) -> None:
        assert self._collector
        if (session := self._collector.session("The recording")) is None:
            self._fail("noisy", "Too little was recorded to enrol.")
            return
        try:
            result = self._enrol(session)
        except StorageError:
            raise  # The blocks are kept, so `finish` can try again.
        except StaleError as error:
            self._fail("stale", str(error))
            return
        except BiometricError as error:
            self._fail("bad-input", f"{error} Hint: {error.hint}")
            return
        self._warn(*result.warnings)
        decision: Literal["enrolled", "held", "refused"] = "enrolled"
        if not result or result.held:
            decision = "held" if result else "refused"
        self._end(replace(self.status, decision=decision, reasons=result.reasons, codes=result.codes))

    def _fail(self, code: str, reason: str) -> None:
        self._log_failure(code)
        is_met = self.status.challenge and code != "challenge"
        self._end(replace(self.status, decision="retry", challenge=is_met, reasons=(reason,), codes=(code,)))

    def _end(self, status: EnrolmentStatus) -> None:
        self.status, self._collector = replace(status, record_next=None), None

    def _warn(self, *texts: str) -> None:
        self.status = replace(self.status, warnings=tuple(dict.fromkeys((*self.status.warnings, *texts))))
