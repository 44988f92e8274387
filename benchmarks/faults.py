"""Kills a process at random moments of enrol, delete and rekey, and checks the gallery after each."""

import argparse
import multiprocessing
import random
import tempfile
import time
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

from biometric import Gallery, WrongSecretError
from biometric.gallery.storage.secrets import keygen
from biometric.simulation.listeners import Listener
from biometric.support import progress

_PEOPLE = 8


def _work(db: Path, keys: list[Path], action: str, first: int, pipe: Connection) -> None:
    """Says what it is about to do, and then that it has. `keys[0]` opens the gallery."""
    with Gallery.open(db, key_file=keys[0]) as gallery:
        spare = [person["subject"] for person in gallery.subjects() if int(person["subject"]) >= _PEOPLE]
        for number in range(first, first + 1000):
            step = "enrol" if action == "delete" and not spare else action
            target = spare.pop() if step == "delete" else str(keys[1] if step == "rekey" else number)
            session = Listener(0, number).session(0)
            pipe.send(("begun", step, target))
            if step == "enrol":
                gallery.enroll(target, session, force=True)
                spare.append(target)
            elif step == "delete":
                gallery.delete(target)
            else:
                gallery.rekey(key_file=target, rotate=number % 2 == 0)
                keys.reverse()
            pipe.send(("done", step, target))


def _killed(db: Path, keys: list[Path], action: str, first: int, delay_s: float) -> list[tuple[str, str, str]]:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["biometric.gallery"])
    ours, theirs = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(db, keys, action, first, theirs))
    worker.start()
    theirs.close()
    said = [ours.recv() for _ in range(3)]  # A new process's first step is slow, so the kill waits for the second.
    time.sleep(delay_s)
    worker.kill()  # SIGKILL
    worker.join()
    try:
        while True:
            said.append(ours.recv())
    except EOFError:
        return said


def opens(db: Path, key: Path) -> bool:
    try:
        Gallery.open(db, key_file=key).close()
    except WrongSecretError:
        return False
    return True


def run(folder: Path, rounds: int, seed: int = 0) -> Counter[str]:
    """Counts acknowledged steps and kills that left a journal, and each kind of failure under "FAILED …"."""
    db, keys, dice = folder / "lab.db", [folder / "one.key", folder / "other.key"], random.Random(seed)
    for key in keys:
        keygen(key)
    with Gallery.create(db, key_file=keys[0], f0_hz=100) as gallery:
        present = {gallery.enroll(str(n), Listener(0, n).session(0), force=True).subject for n in range(_PEOPLE)}
    counts: Counter[str] = Counter()
    for round_ in progress.track(range(rounds), "Killing"):
        action = ("enrol", "delete", "rekey")[round_ % 3]
        said = _killed(db, keys, action, 1000 * (round_ + 1), dice.uniform(0, 0.06))
        counts["kills inside a write"] += db.with_name("lab.db-journal").exists()
        for _, step, target in (message for message in said if message[0] == "done"):
            counts[f"acknowledged: {step}"] += 1
            present = present | {target} if step == "enrol" else present - {target}
            keys = keys[::-1] if step == "rekey" else keys
        unsure = {said[-1][2]} if said[-1][0] == "begun" else set()
        keys = keys[::-1] if str(keys[1]) in unsure and opens(db, keys[1]) else keys
        counts["FAILED: the wrong key opens"] += opens(db, keys[1])
        with Gallery.open(db, key_file=keys[0]) as gallery:
            found = {person["subject"] for person in gallery.subjects()}
            counts["FAILED: people lost or come back"] += len((found ^ present) - unsure)
            counts["FAILED: damage"] += not gallery.doctor()
            gallery.unlock("0")
            stranger = Listener(0, 1).session(round_ + 1)
            counts["FAILED: wrong accepts"] += bool(gallery.verify("0", stranger, fmr=1e-4))
            present = found
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    progress.shown.set(True)
    with tempfile.TemporaryDirectory() as scratch:
        outcome = run(Path(scratch), parser.parse_args().rounds)
    for name, count in sorted(outcome.items()):
        print(f"{name}: {count}")
    raise SystemExit(any(count for name, count in outcome.items() if name.startswith("FAILED")))
