"""The copy check: what a person has enrolled, and the fingerprints of their accepted probes."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from biometric.errors import BiometricError, DamagedError
from biometric.features.fingerprints import Fingerprint, fingerprint, is_copy
from biometric.gallery import codec
from biometric.gallery.records import Person
from biometric.gallery.vault import Vault
from biometric.preprocessing.conform import conform
from biometric.protocol import Signals
from biometric.session import Session

ENROLLED, ACCEPTED = "an enrolled session", "a probe that was already accepted"
_MOST_STRETCH = 0.5


def original(vault: Vault, person: Person, probe: Fingerprint) -> str | None:
    """What of this person's the probe is a copy of, if anything. A damaged or missing record raises."""
    if any(is_copy(probe, fingerprint(signals)) for signals in vault.signals(person)):
        return ENROLLED
    return ACCEPTED if any(is_copy(probe, known) for known in accepted(vault, person)) else None


def restamped(vault: Vault, person: Person, probe: Signals) -> str | None:
    """As `original`, for the same samples said to have another rate: it gives them the enrolled rates back."""
    session, claimed = probe.session, _rates(probe.session)
    for rate_hz in {rate_hz for enrolled in vault.sessions(person) for rate_hz in _rates(enrolled)}:
        if any(0 < abs(own / rate_hz - 1) < _MOST_STRETCH for own in claimed):
            responses = {name: replace(own, rate_hz=rate_hz) for name, own in session.responses.items()}
            runs = tuple(replace(own, rate_hz=rate_hz) for own in session.recordings)
            try:
                signals = conform(replace(session, responses=responses, recordings=runs), vault.protocol)
            except BiometricError:
                continue  # At that rate it is too short to be one of them.
            if found := original(vault, person, fingerprint(signals)):
                return found
    return None


def _rates(session: Session) -> set[float]:
    return {own.rate_hz for own in session.responses.values()} | {own.rate_hz for own in session.recordings}


def among(vault: Vault, names: Iterable[str], probe: Fingerprint) -> tuple[str, str] | None:
    """The first of these people with an original, and what it is. Their damage is not the claimant's problem."""
    for name in names:
        with suppress(DamagedError):
            if (person := vault.find(name)) and (found := original(vault, person, probe)):
                return name, found
    return None


def accepted(vault: Vault, person: Person) -> Iterator[Fingerprint]:
    for number in range(person.fingerprints):
        # A repair leaves an empty record in place of a lost one.
        if data := vault.required(person.subject, "fingerprint", number):
            fields, arrays = codec.unpack(data)
            yield Fingerprint(arrays["traces"], arrays["groups"], fields["agreement"])


def remember(vault: Vault, person: Person, probe: Fingerprint) -> None:
    data = codec.pack({"agreement": probe.agreement}, {"traces": probe.traces, "groups": probe.groups})
    vault.store.put(person.subject, "fingerprint", person.fingerprints, data)
    person.fingerprints += 1


def reason(found: str) -> str:
    return f"This is a copy of {found}: two honest recordings never share their noise."
