"""The replay check: a probe must not be a copy of what was enrolled, or of a probe that was accepted."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial

from biometric.decision.sample import Sample
from biometric.features.replay import ReplaySignature, is_copy
from biometric.gallery.storage import accepted_probes
from biometric.gallery.storage.records import Person
from biometric.gallery.storage.repository import Repository
from biometric.support.errors import BiometricError, DamagedError
from biometric.values.conformed import ConformedSession

ENROLLED, ACCEPTED = "an enrolled session", "a probe that was already accepted"
ENROLLED_BLOCK = "a part of the recording that was enrolled"
_MOST_STRETCH = 0.5


def original(repository: Repository, person: Person, *probes: ReplaySignature, brief: bool = False) -> str | None:
    """What of this person's any of the probes is a copy of, if anything. A damaged or missing record raises."""
    # A learnt session is among the accepted probes.
    return _original(repository, person, repository.conformed_sessions(person.without_learnt()), probes, brief)


def _original(
    repository: Repository,
    person: Person,
    enrolled: Sequence[ConformedSession],
    probes: Sequence[ReplaySignature],
    brief: bool = False,
) -> str | None:
    if any(is_copy(probe, known) for known in map(repository.modality.replay_signature, enrolled) for probe in probes):
        return ENROLLED
    shortlists = repository.modality.sketcher.shortlists(probes, repository.sketches.of(person), brief)
    stored = cache(partial(accepted_probes.signature, repository, person))
    for probe, numbers in zip(probes, shortlists):
        for known in map(stored, sorted(numbers)):
            if known and is_copy(probe, known):
                return ENROLLED_BLOCK if known.is_enrolled else ACCEPTED
    return None


def original_at_any_rate(
    repository: Repository, person: Person, enrolled: Sequence[ConformedSession], probe: Sample
) -> str | None:
    """As `original`, given the person's enrolled sessions. The probe's samples are also tried at the enrolled rates."""
    if found := _original(repository, person, enrolled, [probe.replay_signature]):
        return found
    modality, session = repository.modality, probe.conformed.session
    claimed = modality.rates_hz(session)
    for rate_hz in {rate_hz for own in enrolled for rate_hz in modality.rates_hz(own.session)}:
        if any(0 < abs(own / rate_hz - 1) < _MOST_STRETCH for own in claimed):
            try:
                conformed = modality.conform(modality.at_rate(session, rate_hz))
            except BiometricError:
                continue  # At that rate it is too short to be one of them.
            if found := _original(repository, person, enrolled, [modality.replay_signature(conformed)]):
                return found
    return None


def original_among(repository: Repository, names: Iterable[str], probe: ReplaySignature) -> str | None:
    """As `original`, for other people, with a shorter list of suspects. Their damage is not the claimant's problem."""
    for name in names:
        with suppress(DamagedError):
            if (person := repository.find(name)) and (found := original(repository, person, probe, brief=True)):
                return found
    return None


def reason(found: str) -> str:
    return f"This is a copy of {found}: two honest recordings never share their noise."
