"""The processor time of `verify`, against an older release's: `python -m benchmarks.against_release FOLDER [OTTAWA]`.

FOLDER holds that release's source, as `git worktree add FOLDER a576b7c` leaves it. Each version runs in a process of
its own, with a gallery that it enrolled itself, and the two take turns. This file uses only what both offer.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import biometric

_HERE = Path(__file__).resolve()
_SIMULATED, _CLAIMS = 120, 14
_WANTED = {"Owner": "accept", "Stranger": "reject"}


def serve(data: Path, scratch: Path) -> None:
    """Enrols everyone, and answers each line of input with a decision and its processor time."""
    (key := scratch / "key").write_text(os.urandom(32).hex())
    key.chmod(0o600)
    with biometric.Gallery.create(scratch / "gallery.db", key_file=key, f0_hz=100) as gallery:
        people = sorted(path for path in data.iterdir() if path.is_dir())
        results = [
            gallery.enroll(own.name, biometric.read_session(own / "test"), allow_lookalike=True) for own in people
        ]
        print(json.dumps([own.name for own, result in zip(people, results) if result]), flush=True)
        for line in sys.stdin:
            name, folder, from_files = json.loads(line)
            session = biometric.read_session(folder)
            start = time.process_time()
            result = gallery.verify(name, biometric.read_session(folder) if from_files else session)
            print(json.dumps([result.decision, time.process_time() - start]), flush=True)


def claims(data: Path, names: list[str]) -> Iterator[tuple[str, str, Path]]:
    """A retest is a stranger's first and then its owner's, since after an accept it would be a copy."""
    for name, other in pairwise(names[: _CLAIMS + 1]):
        yield "Stranger", name, data / other / "retest"
        yield "Owner", name, data / name / "retest"


def compare(release: Path, data: Path, title: str, from_files: bool) -> None:
    """Shows medians over the claims that both versions decide rightly, after one that trains the model."""
    from benchmarks.measuring import show

    with ExitStack() as stack:
        workers = []
        for source in (_HERE.parents[1], release):
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            command = [sys.executable, "-P", str(_HERE), "--serve", str(data), scratch]
            settings = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings)
            workers.append(stack.enter_context(worker))
        ours, theirs = (set(_ask(worker)) for worker in workers)
        times: dict[str, list[list[float]]] = {who: [] for who in _WANTED}
        for turn, (who, name, folder) in enumerate(claims(data, sorted(ours & theirs))):
            answers = [_ask(worker, name, str(folder), from_files) for worker in workers]
            if turn and all(decision == _WANTED[who] for decision, _ in answers):
                times[who].append([taken for _, taken in answers])
    for who, pairs in times.items():
        now, then = map(statistics.median, zip(*pairs))
        cells = f"{1000 * now:.1f} ms", f"{1000 * then:.1f} ms", f"{now / then:.2f}×"
        show(title, "CSV files" if from_files else "In memory", who, len(pairs), *cells)


def _ask(worker: "subprocess.Popen[str]", *request: object) -> Any:
    assert worker.stdin and worker.stdout
    if request:
        print(json.dumps(request), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def main(release: Path, ottawa: Path) -> None:
    from benchmarks.galleries import name, visit
    from benchmarks.measuring import machine, show
    from biometric.readers.writing import write_session

    if not (release / "biometric" / "__init__.py").exists():
        sys.exit(f"{release} holds no release. Make one with `git worktree add {release} a576b7c`.")
    print(machine())
    show("Gallery", "Probe", "Claimant", "Claims", "Now", "The release", "Ratio")
    show(*["---"] * 7)
    with tempfile.TemporaryDirectory() as simulated:
        for number in range(_SIMULATED):
            write_session(visit(number, 0), Path(simulated, name(number), "test"))
            write_session(visit(number, 1), Path(simulated, name(number), "retest"))
        for title, data in (("Ottawa", ottawa), (f"{_SIMULATED} simulated", Path(simulated))):
            for from_files in (False, True) if data.exists() else ():
                compare(release, data, title, from_files)


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    if sys.argv[1] == "--serve":
        serve(Path(sys.argv[2]), Path(sys.argv[3]))
    else:
        main(Path(sys.argv[1]).resolve(), Path(sys.argv[2] if sys.argv[2:] else "../shared/data/ottawa-ffr"))
