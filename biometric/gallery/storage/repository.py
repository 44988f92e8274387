"""An open gallery file, with what is kept in memory between calls."""

from collections.abc import Iterator
from contextlib import contextmanager

from biometric.gallery.storage import failed_claims
from biometric.gallery.storage.accepted_probes import SketchCache
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.stored_people import StoredPeople
from templates_db import Store


class Repository(RecordStore):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.enrolled = StoredPeople(self)
        self.sketches = SketchCache(self)

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[None]:
        try:
            with super().transaction(write):
                if write:
                    failed_claims.migrate(self)
                yield
                if write:
                    self.enrolled.scorers.save_fitted()
        except BaseException:
            if write:
                self.enrolled.scorers.clear()
            raise
