"""The roster in memory, kept current, and the people from it whom a search should score."""

from typing import Any

import numpy as np

from biometric.gallery.roster import BLOCK, count_blocks, read_block
from biometric.gallery.vault import Vault
from biometric.matching.interface import Templates
from biometric.matching.shortlist import Shortlist, Sketcher
from biometric.progress import track
from biometric.session import Array

_SKETCHED_AT_ONCE = 16 * BLOCK
_SHORTLISTS_KEPT = 2


class Lineup:
    """Templates by slot. An empty slot has the name "". `rows` are the places of a probe's stimuli."""

    def __init__(self) -> None:
        self._version = ""
        self._names: list[str] = []
        self._values: Array = np.zeros((0, 0, 0), np.float32)
        self._shortlists: dict[Sketcher, tuple[Shortlist, list[int]]] = {}

    def everyone(self, vault: Vault, rows: list[int]) -> Templates:
        self._refresh(vault)
        return self._take(list(range(len(self._names))), rows)

    def likeliest(self, vault: Vault, rows: list[int], sketcher: Sketcher, probe: Any, length: int) -> Templates:
        self._refresh(vault)
        slots = min(len(self._names), len(self._values))
        if not slots:
            return self._take([], rows)
        if (known := self._shortlists.pop(sketcher, None)) is None:
            known = Shortlist(sketcher, len(self._values)), rows
            for start in track(range(0, slots, _SKETCHED_AT_ONCE), "Preparing the search"):
                self._sketch(*known, slice(start, min(start + _SKETCHED_AT_ONCE, slots)))
        self._shortlists = dict([*self._shortlists.items(), (sketcher, known)][-_SHORTLISTS_KEPT:])
        return self._take(sorted(known[0].best(probe, slots, length).tolist()), rows)

    def _take(self, slots: list[int], rows: list[int]) -> Templates:
        slots = [slot for slot in slots if self._names[slot]]
        return Templates([self._names[slot] for slot in slots], self._values[np.ix_(slots, rows if slots else [])])

    def _sketch(self, shortlist: Shortlist, rows: list[int], slots: slice) -> None:
        shortlist.place(slots.start, self._values[slots, rows], [bool(name) for name in self._names[slots]])

    def _refresh(self, vault: Vault) -> None:
        changes = vault.state.roster_changes
        versions = [version for version, _ in changes]
        if self._version in versions:
            stale = sorted({number for _, number in changes[versions.index(self._version) + 1 :]})
        else:
            stale, self._names, self._values = list(range(count_blocks(vault))), [], self._values[:0]
            self._shortlists = {}
        self._version = ""
        self._names += [""] * (BLOCK * count_blocks(vault) - len(self._names))
        for number in track(stale, "Reading templates"):
            slots = slice(number * BLOCK, (number + 1) * BLOCK)
            self._names[slots] = [""] * BLOCK
            for slot, (name, template) in read_block(vault, number).items():
                if slot >= len(self._values):
                    self._grow(template.shape)
                self._names[slot], self._values[slot] = name, template
            for known in self._shortlists.values():
                self._sketch(*known, slots)
        self._version = versions[-1] if versions else ""

    def _grow(self, shape: tuple[int, ...]) -> None:
        grown = np.zeros((len(self._names) + BLOCK * (1 + len(self._names) // BLOCK // 4), *shape), np.float32)
        if len(self._values):
            grown[: len(self._values)] = self._values
        self._values, self._shortlists = grown, {}
