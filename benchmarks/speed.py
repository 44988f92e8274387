"""Every speed and memory figure, beside its baseline in the same run: `python -m benchmarks.speed [FOLDER]`.

The galleries need 8 GB of disk. In a FOLDER they are kept for the next run.
"""

import compileall
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np

import biometric
import templates_db
from benchmarks import search
from benchmarks.galleries import STRANGERS, Galleries, name, visit
from benchmarks.measuring import BIOMETRIC, interleaved, machine, peak_mib, seconds, show
from biometric.features.spectra import spectrum, windowed
from biometric.readers.writing import write_session
from biometric.simulation.listeners import RATE_HZ
from biometric.support import progress
from biometric.values.session import Array, Session

SMALL, MIDDLING, LARGE = 1_000, 20_000, 100_000
_TURNS = 100
_NUMPY = [sys.executable, "-c", "import numpy"]


def row(what: str, times: Sequence[float], target: str) -> None:
    ours, baseline = times
    ratio = f"{baseline / ours:.1f}× faster" if "faster" in target else f"{ours / baseline:.2f}×"
    show(what, *(f"{1000 * time:.3g} ms" if time < 1 else f"{time:.3g} s" for time in times), ratio, target)


def call(*command: object) -> None:
    if (done := subprocess.run(list(map(str, command)), capture_output=True, text=True)).returncode > 1:
        raise RuntimeError(f"{command} gave status {done.returncode}: {done.stdout}{done.stderr}")


def usable(galleries: Galleries) -> list[int]:
    """Enrolled listeners whose retest passes the gate, so that no timed call stops early."""
    with galleries.open(galleries.copy(SMALL)) as gallery:
        enrolled = {person["subject"] for person in gallery.subjects()}
        numbers = (n for n in count(200) if name(n) in enrolled and gallery.identify(visit(n)).decision != "retry")
        return list(islice(numbers, _TURNS + 1))


def processes(galleries: Galleries, numbers: Sequence[int], scratch: Path) -> None:
    for package in (biometric, templates_db):
        compileall.compile_dir(package.__path__[0], quiet=1)  # As installing does.
    for turn, number in enumerate(numbers[:31]):
        write_session(visit(number), scratch / str(turn))
    small, large = (["--db", galleries.copy(people), "--key-file", galleries.key] for people in (SMALL, LARGE))
    help_, verify, numpy = interleaved(
        [
            lambda _: call(*BIOMETRIC, "--help"),
            lambda turn: call(*BIOMETRIC, "verify", name(numbers[turn]), scratch / str(turn), *small),
            lambda _: call(*_NUMPY),
        ],
        30,
    )
    row("`--help`, whole process, against importing NumPy", (help_, numpy), "at most 2×")
    row("`verify` from CSV, whole process, 1,000 enrolled, against the same", (verify, numpy), "at most 4×")
    peak = peak_mib([*BIOMETRIC, "identify", scratch / "0", *large])
    show("Peak memory of `identify`, 100,000 enrolled", f"{peak:.0f} MiB", "", "", "under 1 GiB")


def open_galleries(galleries: Galleries, numbers: Sequence[int]) -> None:
    probes, path = [visit(number) for number in numbers], galleries.copy(LARGE)
    size, opening = path.stat().st_size, seconds(lambda: galleries.open(path).close())
    with galleries.open(path) as large, galleries.open(galleries.copy(SMALL)) as small:
        first = seconds(lambda: large.identify(probes[0]))
        matrix = np.random.default_rng(0).random((LARGE, 512), np.float32)
        times = interleaved([lambda turn: large.identify(probes[turn]), lambda _: matrix @ matrix[0]], _TURNS)
        row("`identify`, 100,000 enrolled, against a 100,000 × 512 product", times, "at most 3×")
        enrolled = [_as_the_papers(visit(number, 0)) for number in range(SMALL)]
        papers = [_as_the_papers(probe) for probe in probes]
        times = interleaved([lambda t: small.identify(probes[t]), lambda t: _correlate(papers[t], enrolled)], _TURNS)
        row("`identify`, 1,000 enrolled, against `corrcoef` pair by pair", times, "at least 10× faster")
        verifying: list[Callable[[int], object]] = [
            lambda turn: large.verify(name(numbers[turn]), probes[turn]),
            lambda turn: small.verify(name(numbers[turn]), probes[turn]),
        ]
        row("`verify`, 100,000 enrolled, against 1,000", interleaved(verifying, _TURNS), "at most 1.5×")
        new = [visit(STRANGERS + turn, 0) for turn in range(4 * _TURNS + 1)]
        enrolling: list[Callable[[int], object]] = [
            lambda turn: large.enroll(f"new{turn}", new[turn], allow_lookalike=True),
            lambda turn: small.enroll(f"new{turn}", new[turn], allow_lookalike=True),
        ]
        times = interleaved(enrolling, len(new) - 1, statistics.mean)
        row("`enroll`, 100,000 enrolled, against 1,000", times, "at most 1.5×")
    show("Opening a gallery of 100,000", f"{1000 * opening:.1f} ms", "", "", "")
    show("Its first `identify`, which decrypts every template", f"{first:.1f} s", "", "", "")
    show("Stored for each person with one session", f"{size / LARGE:,.0f} bytes", "", "", "")


def _as_the_papers(session: Session) -> tuple[Array, Array]:
    """The vowels are joined end to end, which is the quickest form of the papers' way."""
    waveforms = windowed(np.array([response.data.mean(0) for response in session.responses.values()]))
    return waveforms.ravel(), abs(spectrum(waveforms, RATE_HZ)).ravel()


def _correlate(probe: tuple[Array, Array], enrolled: Sequence[tuple[Array, Array]]) -> int:
    return int(np.argmax([sum(np.corrcoef(a, b)[0, 1] for a, b in zip(probe, person)) for person in enrolled]))


def benchmarks(scratch: Path) -> None:
    """Each session is tried against everyone's other one, so ten times the people make 100 times the trials."""
    times = []
    for people in (200, 20):
        call(*BIOMETRIC, "simulate", folder := scratch / f"set{people}", "--subjects", people)
        times.append(seconds(partial(call, *BIOMETRIC, "benchmark", folder, "--matcher", "default")))
    row("`benchmark`, 200 people, against 20", times, "at most 100×")


if __name__ == "__main__":
    progress.shown.set(True)
    with tempfile.TemporaryDirectory() as temporary:
        kept = Galleries(Path(sys.argv[1] if sys.argv[1:] else temporary))
        for size in (SMALL, MIDDLING, LARGE):
            kept.built(size)
        print(machine(), "SIMULATED listeners", sep="; ")
        show("What", "Measured", "Baseline", "Ratio", "Target")
        show(*["---"] * 5)
        processes(kept, chosen := usable(kept), Path(temporary))
        open_galleries(kept, chosen)
        benchmarks(Path(temporary))
        search.rates(kept, MIDDLING, 2000)
        search.shortlist(kept, MIDDLING, 100)
