"""The two kinds of signal: evoked responses and EEG. The layers above use either through `Modality`."""

from collections.abc import Sequence
from typing import Any

from biometric.modalities.eeg import Eeg
from biometric.modalities.evoked import Evoked
from biometric.modalities.interface import Modality
from biometric.values.protocol import EegProtocol, Protocol, ProtocolSpec
from biometric.values.session import Session

AnyModality = Modality[Any, Any]


def modality_of(protocol: Protocol) -> AnyModality:
    return Eeg(protocol) if isinstance(protocol, EegProtocol) else Evoked(protocol)


def infer_modality(sessions: Sequence[Session], spec: ProtocolSpec) -> AnyModality:
    """The modality of these sessions, with the protocol that most of them have."""
    if any(session.recordings for session in sessions):
        return Eeg.infer(sessions)
    return Evoked.infer(sessions, spec)
