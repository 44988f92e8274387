"""An open gallery file, with what is kept in memory between calls."""

from collections.abc import Iterator
from contextlib import contextmanager

from biometric.gallery.storage import tries
from biometric.gallery.storage.accepted_probes import SketchCache
from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.scorer_cache import ScorerCache
from biometric.gallery.storage.template_index import TemplateIndex
from templates_db import Store


class Repository(RecordStore):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.scorers = ScorerCache(self)
        self.index = TemplateIndex(self)
        self.sketches = SketchCache(self)

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[None]:
        with super().transaction(write):
            if write:
                tries.migrate(self)
            yield
            if write:
                self.scorers.save_fitted()
