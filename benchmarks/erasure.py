"""How long another process's verifications wait while a person is erased from a gallery of simulated listeners.

An erasure rewrites the whole file, so the baseline is a plain copy of that file, synced to the same disk.
"""

import argparse
import multiprocessing
import os
import shutil
import statistics
import time
from functools import partial
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.galleries import Galleries, name, visit
from benchmarks.measuring import machine, seconds, show
from biometric import Gallery
from biometric.support import progress


def _verify(db: Path, key: Path, people: list[int], pipe: Connection) -> None:
    """Goes on until it is told to stop, and then sends each verification's time."""
    with Gallery.open(db, key_file=key) as gallery:
        times = []
        for turn in count():
            person = people[turn % len(people)]
            times.append(seconds(partial(gallery.verify, name(person), visit(person, 1 + turn))))
            if turn == 0:
                pipe.send("ready")
            elif pipe.poll():
                break
    pipe.send(times[1:])


def _copy(db: Path) -> None:
    with open(shutil.copy(db, db.with_suffix(".copy")), "r+b") as file:
        os.fsync(file.fileno())


def main(folder: Path, size: int) -> None:
    galleries = Galleries(folder)
    db = galleries.copy(size)
    print(f"Simulated listeners: {size:,} in {db.stat().st_size / 1e6:,.0f} MB. {machine()}")
    os.sync()  # Or the first sync would wait for the gallery itself to reach the disk.
    copy_s = seconds(partial(_copy, db))
    db.with_suffix(".copy").unlink()
    print(f"A plain copy of the file takes {copy_s:.2f} s.")
    show("Meanwhile", "It takes", "Median verification", "Longest", "Longest / copy")
    with galleries.open(db) as gallery:
        people = sorted(int(person["subject"].removeprefix("sim")) for person in gallery.subjects())
        for person in people[200:400]:  # The first probe at each level of noise fits a model, which is then stored.
            gallery.verify(name(person), visit(person, 10_000))
        for label, work in (
            ("Nothing", partial(time.sleep, 3)),
            ("The first erasure", partial(gallery.delete, name(people[-1]))),
            ("The next", partial(gallery.delete, name(people[-2]))),
            ("Erasing one of the 100 whom the model learnt from", partial(gallery.delete, name(people[0]))),
        ):
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            worker = context.Process(target=_verify, args=(db, galleries.key, people[200:400], theirs))
            worker.start()
            theirs.close()
            ours.recv()
            taken = seconds(work)
            time.sleep(0.2)
            ours.send("stop")
            times = ours.recv()
            worker.join()
            median_ms, longest_s = 1000 * statistics.median(times), max(times)
            show(label, f"{taken:.1f} s", f"{median_ms:.0f} ms", f"{longest_s:.2f} s", f"{longest_s / copy_s:.1f}")
    db.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="Keeps the gallery for the next run. 10,000 people need 1.5 GB.")
    parser.add_argument("--size", type=int, default=10_000)
    progress.shown.set(True)
    main(**vars(parser.parse_args()))
