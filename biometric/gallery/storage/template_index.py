"""The templates in memory, kept current, and the people from it whom a search should score."""

from collections.abc import Collection
from typing import Any

import numpy as np

from biometric.gallery.storage.record_store import RecordStore
from biometric.gallery.storage.template_blocks import BLOCK_SLOTS, count_blocks, read_block
from biometric.matching.interface import Templates
from biometric.matching.shortlist import CoarseEmbedding, Shortlist
from biometric.support.progress import track
from biometric.values.session import Array

_EMBEDDED_AT_ONCE = 16 * BLOCK_SLOTS
_SHORTLISTS_KEPT = 2


class TemplateIndex:
    """Templates by slot. An empty slot has the name "". `rows` are those that the probe is compared with."""

    def __init__(self, records: RecordStore) -> None:
        self._records = records
        self._version = ""
        self._names: list[str] = []
        self._values: Array = np.zeros((0, 0, 0), np.float32)
        self._shortlists: dict[CoarseEmbedding, tuple[Shortlist, list[int]]] = {}

    def everyone(self, rows: list[int]) -> Templates:
        self._refresh()
        return self._take(list(range(len(self._names))), rows)

    def names(self) -> list[str]:
        self._refresh()
        return [name for name in self._names if name]

    def named(self, names: Collection[str], rows: list[int]) -> Templates:
        self._refresh()
        wanted = set(names)
        return self._take([slot for slot, name in enumerate(self._names) if name in wanted], rows)

    def likeliest(self, rows: list[int], embedding: CoarseEmbedding, probe: Any, length: int) -> Templates:
        self._refresh()
        slots = min(len(self._names), len(self._values))
        if not slots:
            return self._take([], rows)
        if (known := self._shortlists.pop(embedding, None)) is None:
            known = Shortlist(embedding, len(self._values)), rows
            for start in track(range(0, slots, _EMBEDDED_AT_ONCE), "Preparing the search"):
                self._embed(*known, slice(start, min(start + _EMBEDDED_AT_ONCE, slots)))
        self._shortlists = dict([*self._shortlists.items(), (embedding, known)][-_SHORTLISTS_KEPT:])
        return self._take(sorted(known[0].best(probe, slots, length).tolist()), rows)

    def _take(self, slots: list[int], rows: list[int]) -> Templates:
        slots = [slot for slot in slots if self._names[slot]]
        return Templates([self._names[slot] for slot in slots], self._values[np.ix_(slots, rows if slots else [])])

    def _embed(self, shortlist: Shortlist, rows: list[int], slots: slice) -> None:
        shortlist.place(slots.start, self._values[slots, rows], [bool(name) for name in self._names[slots]])

    def _refresh(self) -> None:
        changes = self._records.state.template_changes
        versions = [version for version, _ in changes]
        if self._version in versions:
            stale = sorted({number for _, number in changes[versions.index(self._version) + 1 :]})
        else:
            stale, self._names, self._values = list(range(count_blocks(self._records))), [], self._values[:0]
            self._shortlists = {}
        self._version = ""
        self._names += [""] * (BLOCK_SLOTS * count_blocks(self._records) - len(self._names))
        for number in track(stale, "Reading templates"):
            slots = slice(number * BLOCK_SLOTS, (number + 1) * BLOCK_SLOTS)
            self._names[slots] = [""] * BLOCK_SLOTS
            for slot, (name, template) in read_block(self._records, number).items():
                if slot >= len(self._values):
                    self._grow(template.shape)
                self._names[slot], self._values[slot] = name, template
            for known in self._shortlists.values():
                self._embed(*known, slots)
        self._version = versions[-1] if versions else ""

    def _grow(self, shape: tuple[int, ...]) -> None:
        """Leaves room for a quarter more, so that a run of enrolments seldom copies everything."""
        spare_blocks = 1 + len(self._names) // BLOCK_SLOTS // 4
        grown = np.zeros((len(self._names) + BLOCK_SLOTS * spare_blocks, *shape), np.float32)
        if len(self._values):
            grown[: len(self._values)] = self._values
        self._values, self._shortlists = grown, {}
