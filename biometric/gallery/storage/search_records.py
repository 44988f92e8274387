"""The results of searching the gallery with its own people, which are kept as a cache."""

import numpy as np

from biometric.decision.search_calibration import SearchRecord
from biometric.gallery.storage import codec
from biometric.gallery.storage.record_store import GALLERY, RecordStore

KIND = "searches"


def save(records: RecordStore, number: int, record: SearchRecord) -> None:
    fields = {name: value for name, value in vars(record).items() if name != "best"}
    records.store.put(GALLERY, KIND, number, codec.pack(fields, {"best": record.best}))


def load(records: RecordStore, number: int) -> SearchRecord | None:
    return _unpack(data) if (data := records.intact(GALLERY, KIND, number)) else None


def remove_all(records: RecordStore) -> None:
    records.store.remove(GALLERY, KIND)


def forget(records: RecordStore, subject: str) -> None:
    """Takes out all that came from this person."""
    for stored in list(records.store.scan(GALLERY, KIND)):
        record = _unpack(stored.data) if stored.data else None
        if record is None or subject in record.probes:
            # Hubs' offsets draw on every probe.
            records.store.discard(stored)
        elif subject in record.hubs or any(subject in names for names in record.found):
            record.hubs.pop(subject, None)
            for row, names in enumerate(record.found):
                if subject in names:
                    record.best[row, names.index(subject)] = -np.inf
                    names[names.index(subject)] = ""
            if np.isfinite(record.best.max(1)).all():
                save(records, stored.number, record)
            else:
                records.store.discard(stored)


def _unpack(data: bytes) -> SearchRecord:
    fields, arrays = codec.unpack(data)
    return SearchRecord(**fields, best=arrays["best"])
