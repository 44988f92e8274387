"""The last session of a new person that was refused as atypical, kept until their second recording.

Only one is kept, and only while the set-up is not in doubt: another person's refusal takes its place, and after two
people in a row it serves nobody until someone has passed.
"""

from dataclasses import asdict

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.records import Consent
from biometric.values.session import Session

KIND = "atypical"
_CONSENT = 1
"""The number of the record with its consent."""


def load(records: RecordStore, subject: str) -> Session | None:
    data = records.intact(subject, KIND)
    return codec.unpack_session(data, subject) if data else None


def earlier(records: RecordStore, subject: str) -> Session | None:
    return load(records, subject) if records.state.atypical_in_a_row <= 1 else None


def keep(records: RecordStore, subject: str, session: Session, consent: Consent | None) -> None:
    if not records.intact(subject, KIND):
        records.state.atypical_in_a_row += 1
    for record in list(records.store.scan(kind=KIND)):
        records.store.discard(record)
    records.put(subject, KIND, 0, codec.pack_session(session))
    if consent:
        records.put(subject, KIND, _CONSENT, codec.pack(asdict(consent)))


def consents(records: RecordStore) -> dict[str, Consent]:
    """By name, that of the kept session, if it came with one."""
    stored = (record for record in records.scan(kind=KIND) if record.number == _CONSENT)
    return {record.subject: Consent(**codec.unpack(record.data)[0]) for record in stored if record.data}


def after_enrolment(records: RecordStore, subject: str, passed: bool) -> None:
    records.store.remove(subject, KIND)
    if passed:
        records.state.atypical_in_a_row = 0
