"""Where the lockout's counts are kept: in a person's record, or under a keyed digest of a name that is not enrolled."""

import hmac
import secrets
from dataclasses import replace
from typing import Any

from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore
from biometric.gallery.storage.records import FailedClaims, Person

KIND = "unknown"
FORMAT_1_KIND = "attempts"
_BUCKETS, _NAMES_IN_BUCKET = 64, 64


def load(records: RecordStore, subject: str, person: Person | None) -> FailedClaims:
    """`person` is None for a name that is not enrolled."""
    if person:
        return person.failed_claims
    number, digest = _place(records, subject)
    stored = _bucket(records, number).get(digest)
    return FailedClaims.from_json(stored) if stored else FailedClaims()


def save(records: RecordStore, subject: str, person: Person | None, failed: FailedClaims) -> None:
    if person:
        records.save(replace(person, failed_claims=failed))
        return
    number, digest = _place(records, subject)
    bucket = _bucket(records, number)
    if digest not in bucket and len(bucket) >= _NAMES_IN_BUCKET:
        # The oldest of those with the fewest failures, so that a flood of new names lifts no lock.
        del bucket[min(bucket, key=lambda known: bucket[known]["rejections"] + bucket[known]["atypical"])]
    records.put(GALLERY, KIND, number, codec.pack(bucket | {digest: failed.to_json()}))


def forget_unknown(records: RecordStore, subject: str) -> None:
    number, digest = _place(records, subject)
    if (bucket := _bucket(records, number)).pop(digest, None):
        records.put(GALLERY, KIND, number, codec.pack(bucket))


def migrate(records: RecordStore) -> None:
    """Format 1 kept these counts under the names themselves."""
    if records.state.name_key:
        return
    records.state.name_key = secrets.token_hex(32)
    for record in list(records.store.scan(kind=FORMAT_1_KIND)):
        if record.data:
            save(records, record.subject, None, FailedClaims.from_json(codec.unpack(record.data)[0]))
        records.store.discard(record)
        records.request_vacuum()


def _place(records: RecordStore, subject: str) -> tuple[int, str]:
    """The key is the gallery's own, and outlives a rotation: no name is there to make the digests again from."""
    digest = hmac.digest(bytes.fromhex(records.state.name_key), subject.encode(), "sha256")
    return digest[0] % _BUCKETS, digest[:16].hex()


def _bucket(records: RecordStore, number: int) -> dict[str, Any]:
    data = records.intact(GALLERY, KIND, number)
    return codec.unpack(data)[0] if data else {}
