"""From what a caller gives to a session that fits the gallery."""

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from biometric.decision.sample import Sample
from biometric.gallery.storage.repository import Repository
from biometric.preprocessing.stimulus_names import with_sole_stimulus
from biometric.readers.contents import ReadOptions
from biometric.readers.python_objects import read_session
from biometric.readers.raw import Expected, Given, averaged, read_visit
from biometric.support.errors import BiometricError
from biometric.values.conformed import ConformedSession
from biometric.values.protocol import ProtocolSpec
from biometric.values.session import Session

_LONGEST_NAME = 200


def clean_name(subject: str) -> str:
    name = unicodedata.normalize("NFC", subject).strip() if isinstance(subject, str) else ""
    if not name or len(name) > _LONGEST_NAME or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise BiometricError(
            f"{subject!r:.80} cannot be a subject's name.",
            f"use 1 to {_LONGEST_NAME} characters, none a control character.",
        )
    return name


def as_session(repository: Repository, given: Session | Any) -> Session:
    """A gallery made for some stimuli takes just those from a session that has more."""
    session = read(given, {}, repository.state.requirements)
    wanted = repository.state.spec.stimuli
    if len(wanted) == len(session.stimuli) == 1:
        return with_sole_stimulus(session, wanted, chosen=True)
    if session.restricted or session.unnamed or not wanted:
        return session
    return replace(session.only(wanted), restricted=False)


def as_block(block: Session, spec: ProtocolSpec) -> Session:
    """A block may have any of the stimuli."""
    block = with_sole_stimulus(replace(block, restricted=True), spec.stimuli, chosen=True)
    wanted = {name.casefold() for name in spec.stimuli}
    return block.only([name for name in block.stimuli if name.casefold() in wanted])


def conform(repository: Repository, given: Session | Any) -> ConformedSession:
    session = as_session(repository, given)
    return with_averaging_notes(repository.modality.conform(session), given)


def with_averaging_notes(conformed: ConformedSession, given: Session | Any) -> ConformedSession:
    """A caller who gave no averaged session has not seen what became of its sweeps."""
    if conformed.session.set_up is None or (isinstance(given, Session) and given.set_up):
        return conformed
    return replace(conformed, notes=conformed.session.notes + conformed.notes)


def sample(repository: Repository, given: Session | Any) -> Sample:
    conformed = conform(repository, given)
    return Sample(repository.modality, conformed)


def current(repository: Repository, probe: ConformedSession) -> Sample:
    """Conformed again if an enrolment has revised the protocol since an earlier transaction."""
    modality = repository.modality
    return Sample(modality, probe if probe.protocol == modality.protocol else modality.conform(probe.session))


def read(given: Session | Any, settings: Given, expected: Expected) -> Session:
    """A raw recording is averaged with the gallery's set-up. One in a file is read in blocks."""
    if isinstance(given, str | os.PathLike):
        return read_visit([Path(given)], ReadOptions(), expected, settings)
    return averaged(given if isinstance(given, Session) else _from_object(given, expected), expected, settings)


def _from_object(given: Any, expected: Expected) -> Session:
    """An array is taken at the gallery's rate."""
    protocol = expected.protocol
    first = next(iter(given.values()), None) if isinstance(given, Mapping) else given
    return read_session(given, rate_hz=protocol.rate_hz if protocol and isinstance(first, np.ndarray) else None)
