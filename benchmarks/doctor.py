"""How long verifications wait while `doctor` or `backup` runs on a gallery of simulated listeners.

The baseline is the longest verification while nothing else runs.
A verification may be long because it fits a model, and not because it waits. Its CPU time tells the two apart.
"""

import argparse
import multiprocessing
import statistics
import threading
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.galleries import Galleries, name, visit
from benchmarks.measuring import machine, seconds, show
from biometric import Gallery


def _verify(gallery: Gallery, people: list[int], day: int, pipe: Connection) -> None:
    """Goes on until it is told to stop, and then sends each verification's time, and the CPU time in that."""
    times: list[tuple[float, float]] = []
    while len(times) < 2 or not pipe.poll():
        person = people[len(times) % len(people)]
        probe, cpu_s = visit(person, day + len(times)), time.thread_time()
        times.append((seconds(partial(gallery.verify, name(person), probe)), time.thread_time() - cpu_s))
        if len(times) == 1:
            pipe.send("ready")
    pipe.send(times[1:])


def _open_and_verify(db: Path, key: Path, people: list[int], day: int, pipe: Connection) -> None:
    with Gallery.open(db, key_file=key) as gallery:
        _verify(gallery, people, day, pipe)


def _doctor(gallery: Gallery, faults: bool = True) -> None:
    if not (checkup := gallery.doctor(faults=faults)):
        raise SystemExit(f"False damage: {checkup.problems}")


def _backup(gallery: Gallery, path: Path) -> None:
    """As the command does."""
    gallery.backup(path)
    _doctor(gallery, faults=False)
    path.unlink()


def main(folder: Path, size: int) -> None:
    galleries, context = Galleries(folder), multiprocessing.get_context("spawn")
    db = galleries.copy(size)
    print(f"Simulated listeners: {size:,} in {db.stat().st_size / 1e6:,.0f} MB. {machine()}")
    show("Verifying in another", "Meanwhile", "It takes", "Median", "Longest", "Its CPU time", "Longest / baseline")
    with galleries.open(db) as gallery:
        people = [int(person["subject"].removeprefix("sim")) for person in gallery.subjects()][-200:]
        for person in people:  # The first probe at each level of noise fits a model, which is then stored.
            gallery.verify(name(person), visit(person, 1))
        works: dict[str, Callable[[], None]] = {
            "Nothing": partial(time.sleep, 3),
            "doctor": partial(_doctor, gallery),
            "backup": partial(_backup, gallery, db.with_suffix(".backup")),
        }
        day = 0
        for where in ("process", "thread"):
            longest_s = []
            for label, work in works.items():
                day += 100_000
                ours, theirs = context.Pipe()
                worker = (
                    context.Process(target=_open_and_verify, args=(db, galleries.key, people, day, theirs), daemon=True)
                    if where == "process"
                    else threading.Thread(target=_verify, args=(gallery, people, day, theirs), daemon=True)
                )
                worker.start()
                ours.recv()
                taken = seconds(work)
                ours.send("stop")
                times = ours.recv()
                worker.join()
                (most_s, cpu_s), median_s = max(times), statistics.median(own[0] for own in times)
                longest_s.append(most_s)
                figures = f"{1000 * median_s:.0f} ms", f"{most_s:.2f} s", f"{cpu_s:.2f} s"
                show(where, label, f"{taken:.1f} s", *figures, f"{most_s / longest_s[0]:.1f}")
    db.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="Keeps the gallery for the next run.")
    parser.add_argument("--size", type=int, default=2000)
    main(**vars(parser.parse_args()))
