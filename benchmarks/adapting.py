"""The time of `verify` for a SIMULATED listener whose template learns, at first and after 1,000 accepted probes."""

import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measuring import machine, show
from biometric import Gallery
from biometric.gallery.storage.secrets import keygen
from biometric.simulation.listeners import Listener

_PEOPLE, _ACCEPTED, _TURNS = 20, 1000, 21
_OWNER = Listener(5, 1)


def _verify_s(gallery: Gallery, day: int) -> float:
    """Processor time, so that other work on the computer does not count."""
    probe, started = _OWNER.session(day), time.process_time()
    gallery.verify("1", probe)
    return time.process_time() - started


def _at_first_s(source: Path, key: Path, day: int, adapt: bool) -> float:
    """In a copy of the new gallery, whose model has been read. The first probe to be learnt fits the anchors' model."""
    with Gallery.open(shutil.copy(source, source.with_name("copy.db")), key_file=key) as gallery:
        gallery.configure(adapt=adapt)
        gallery.compare(_OWNER.session(day))
        gallery.verify("1", Listener(5, 100).session(day))
        return _verify_s(gallery, day)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        key, new, used = (Path(scratch) / name for name in ("key", "new.db", "used.db"))
        keygen(key)
        with Gallery.create(new, key_file=key, f0_hz=100) as gallery:
            for number in range(_PEOPLE):
                gallery.enroll(str(number), Listener(5, number).session(0), force=True)
        with Gallery.open(shutil.copy(new, used), key_file=key) as gallery:
            gallery.configure(adapt=True)
            day = accepted = 0
            while accepted < _ACCEPTED:
                accepted += bool(gallery.verify("1", _OWNER.session(day := day + 1)))
            [person] = [own for own in gallery.subjects() if own["subject"] == "1"]
            days = range(day + 1, day + 1 + _TURNS)
            turns = [
                (_at_first_s(new, key, own, False), _at_first_s(new, key, own, True), _verify_s(gallery, own))
                for own in days
            ]
    fixed_s, first_s, last_s = map(median, zip(*turns))
    print(f"Simulated listeners. {machine()}")
    print(
        f"{person['sessions'][-1]['number'] - 1} probes were learnt, and {len(person['sessions'])} sessions are stored."
    )
    show("After 1,000 accepted probes", "Baseline", "Its time", "Ratio")
    for label, baseline_s in (("The first probe, learnt", first_s), ("The first probe, with no learning", fixed_s)):
        show(f"{1000 * last_s:.0f} ms", label, f"{1000 * baseline_s:.0f} ms", f"{last_s / baseline_s:.2f}×")
