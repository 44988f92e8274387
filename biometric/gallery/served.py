"""What the HTTP service needs of a gallery, beyond its public face."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biometric.errors import BiometricError
from biometric.features.inference import infer_protocol
from biometric.gallery import tokens, verification
from biometric.gallery.decisions import Bar
from biometric.gallery.enrolment import clean_name
from biometric.gallery.gallery import Gallery
from biometric.gallery.results import Verification
from biometric.preprocessing.conform import conform
from biometric.protocol import Protocol, Signals
from biometric.quality.gate import Quality, assess
from biometric.session import Array, Session


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a decision rested on: the probe, the person's enrolled sessions pooled, and strangers' scores."""

    protocol: Protocol
    probe: Signals
    enrolled: Signals
    strangers: Array


class ServedGallery(Gallery):
    @property
    def path(self) -> Path:
        return self._vault.path

    def create_token(self, role: str, name: str = "") -> dict[str, str]:
        with self._transaction(write=True):
            return tokens.create(self._vault, role, name)

    def tokens(self) -> list[dict[str, str]]:
        with self._transaction():
            return tokens.listed(self._vault)

    def revoke_token(self, token_id: str) -> None:
        with self._transaction(write=True):
            tokens.revoke(self._vault, token_id)

    def holder(self, token: str) -> dict[str, str] | None:
        with self._transaction():
            return tokens.holder(self._vault, token)

    def verify_concealed(self, subject: str, probe: Session) -> Verification:
        """A name that is not enrolled is gated, rejected and locked like one that is."""
        with self._transaction(write=True):
            return verification.verify(self._decider, clean_name(subject), probe, Bar(), conceal=True)

    def assess(self, session: Session) -> tuple[Protocol, Signals, Quality]:
        """By this gallery's gate. A session that does not fit its protocol is judged on its own, with a note."""
        with self._transaction():
            state, notes = self._vault.state, list[str]()
            if state.protocol:
                try:
                    signals = self._decider.prepare(session)
                    return state.protocol, signals, self._decider.assess(signals)
                except BiometricError as error:
                    notes.append(f"This session does not fit the gallery. {error} Hint: {error.hint}")
        protocol = infer_protocol([session], replace(state.spec, stimuli=(), window_ms=None))
        signals = conform(session, protocol)
        return protocol, replace(signals, notes=(*signals.notes, *notes)), assess(signals, protocol, state.gate)

    def evidence(self, subject: str, session: Session) -> Evidence:
        with self._transaction(write=True):
            probe = self._decider.prepare(session)
            own = self._vault.signals(self._vault.person(subject))
            pooled = {name: np.concatenate([signals.traces[name] for signals in own]) for name in probe.traces}
            calibration = self._decider.judge(probe).calibration
            strangers = calibration.strangers if calibration else np.zeros(0)
            return Evidence(self._vault.protocol, probe, replace(own[0], traces=pooled), strangers)
