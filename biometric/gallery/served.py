"""What the HTTP service needs of a gallery, beyond its public face."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biometric.conformed import ConformedSession
from biometric.errors import BiometricError
from biometric.gallery.admin import tokens
from biometric.gallery.attempt import Attempt
from biometric.gallery.decisions import probes, screening
from biometric.gallery.gallery import Gallery
from biometric.gallery.results import Verification
from biometric.modalities import AnyModality, infer_modality, modality_of
from biometric.quality.gate import Quality
from biometric.quality.panels import Chart
from biometric.session import Array, Session


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a decision rested on: the probe, the mean of the person's enrolled sessions, and strangers' scores."""

    probe: dict[str, Chart]
    enrolled: dict[str, Chart]
    strangers: Array


class ServedGallery(Gallery):
    @property
    def path(self) -> Path:
        return self._repository.path

    def create_token(self, role: str, name: str = "") -> dict[str, str]:
        with self._transaction(write=True):
            return tokens.create(self._repository, role, name)

    def tokens(self) -> list[dict[str, str]]:
        with self._transaction():
            return tokens.listed(self._repository)

    def revoke_token(self, token_id: str) -> None:
        with self._transaction(write=True):
            tokens.revoke(self._repository, token_id)

    def holder(self, token: str) -> dict[str, str] | None:
        with self._transaction():
            return tokens.holder(self._repository, token)

    def verify_concealed(self, subject: str, probe: Session) -> Verification:
        """A name that is not enrolled is gated, rejected and locked like one that is."""
        return self._verify(subject, probe, None, None, conceal=True)

    def attempt_concealed(self, subject: str) -> Attempt:
        return self._attempt(subject, None, None, conceal=True)

    def assess(self, session: Session) -> tuple[AnyModality, ConformedSession, Quality]:
        """By this gallery's gate. A session that does not fit its protocol is judged on its own, with a note."""
        with self._transaction(write=self._repository.writable):
            state, notes = self._repository.state, list[str]()
            if state.protocol:
                try:
                    conformed = probes.conform(self._repository, session)
                    return (
                        self._repository.modality,
                        conformed,
                        screening.assess(self._repository, conformed, enrolling=True),
                    )
                except BiometricError as error:
                    notes.append(f"This session does not fit the gallery. {error} Hint: {error.hint}")
        modality = infer_modality([session], replace(state.spec, stimuli=(), window_ms=None))
        conformed = modality.conform(session)
        return modality, replace(conformed, notes=(*conformed.notes, *notes)), modality.assess(conformed, state.gate)

    def evidence(self, subject: str, session: Session) -> Evidence:
        with self._transaction(write=True):
            probe = probes.conform(self._repository, session)
            enrolled = self._repository.template_sessions(self._repository.person(subject))
            calibration = self._repository.scorers.for_probe(probe).calibration
        modality = modality_of(probe.protocol)
        strangers = calibration.strangers if calibration else np.zeros(0)
        return Evidence(modality.summary_charts([probe]), modality.summary_charts(enrolled), strangers)
