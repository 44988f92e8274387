"""Galleries of simulated listeners, with the default matcher, the gate on and a key file."""

import shutil
from pathlib import Path

from biometric.gallery.bulk import BulkGallery, Entry
from biometric.gallery.storage.secrets import keygen
from biometric.readers.batches import ahead
from biometric.simulation.listeners import Listener
from biometric.support.progress import track
from biometric.values.session import Session

SEED = 11
STRANGERS = 10_000_000
"""Listeners from this number on are never enrolled."""
_BATCH = 64


def visit(number: int, day: int = 1) -> Session:
    """Day 0 is the one that is enrolled."""
    return Listener(SEED, number).session(day)


def name(number: int) -> str:
    return f"sim{number}"


class Galleries:
    """Each is built once in `folder`, and measured on a copy, since measuring leaves attempts and fingerprints."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.key = folder, folder / "gallery.key"
        if not self.key.exists():
            folder.mkdir(parents=True, exist_ok=True)
            keygen(self.key)

    def copy(self, people: int) -> Path:
        return Path(shutil.copy(self.built(people), self.folder / f"{people}-in-use.db"))

    def open(self, path: Path) -> BulkGallery:
        return BulkGallery.open(path, key_file=self.key)

    def built(self, people: int) -> Path:
        """Listeners are offered in order until `people` have passed the gate."""
        if (path := self.folder / f"{people}.db").exists():
            return path
        (unfinished := path.with_suffix(".part")).unlink(missing_ok=True)
        with BulkGallery.create(unfinished, key_file=self.key, f0_hz=100) as gallery:
            missing, batches = people, ahead(_entries, range(0, STRANGERS, _BATCH), jobs=1)
            for entries in track(batches, f"Enrolling {people:,} in batches of {_BATCH}"):
                while entries and missing:
                    taken, entries = entries[:missing], entries[missing:]
                    results = gallery.enroll_batch(taken, allow_lookalike=True)
                    missing -= sum(getattr(result, "enrolled", False) for result in results)
                if not missing:
                    break
            # The first decision trains the model, and the first search calibrates searches. Both are then stored.
            gallery.identify(visit(STRANGERS))
        return unfinished.rename(path)


def _entries(start: int) -> list[Entry]:
    return [Entry(name(number), visit(number, 0)) for number in range(start, start + _BATCH)]
