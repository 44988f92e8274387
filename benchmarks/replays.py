"""The replay check after 1,000 accepted probes: the time of `verify`, and what the shortlist misses.

The recordings are real. The 1,000 are made from them, each with the spectrum of a real one and random phases.
"""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.measuring import interleaved, machine, show
from biometric import Gallery, read_dataset
from biometric.features.replay import ReplaySignature, is_copy
from biometric.gallery.storage import accepted_probes
from biometric.gallery.storage.secrets import keygen
from biometric.support import progress
from biometric.values.session import Array, Recording, Session

_ACCEPTED, _TURNS, _COPIED = 1000, 15, 20
_NOISE = (0, 0.5, 1, 1.5)
"""Added to copies, as shares of their RMS, with their own spectrum."""


def _random_phases(data: Array, random: np.random.Generator) -> Array:
    bins = np.fft.rfft(data)
    phases = random.uniform(0, 2 * np.pi, (*bins.shape[:-2], 1, bins.shape[-1]))
    return np.fft.irfft(bins * np.exp(1j * phases), data.shape[-1])


def _noisy(session: Session, noise: float, random: np.random.Generator, cut: bool = False) -> Session:
    """With `cut`, a response is also shifted by up to 1 ms, and a recording cut to a random 20 s."""
    responses, recordings = {}, []
    for stimulus, response in session.responses.items():
        data = np.roll(response.data, cut * random.integers(int(response.rate_hz / 1000)), -1)
        responses[stimulus] = replace(response, data=data + noise * _random_phases(data, random))
    for run in session.recordings[:1] if cut else session.recordings:
        data, length = run.read(), round(20 * run.rate_hz)
        start = random.integers(data.shape[1] - length)
        data = data[:, start : start + length] if cut else data
        data = (data + noise * _random_phases(data, random)) / np.hypot(1, noise)
        recordings.append(Recording.of(data, run.rate_hz, run.channels, run.source))
    return Session(responses, recordings=tuple(recordings))


def _fill(gallery: Gallery, subject: str, signatures: Iterator[ReplaySignature]) -> None:
    with gallery._transaction(write=True):
        person = gallery._repository.person(subject)
        for signature in signatures:
            accepted_probes.add(gallery._repository, person, signature)
        gallery._repository.save(person)


def main(dataset: Path, folder: Path) -> None:
    people: dict[str, list[Session]] = {}
    for (subject, _), session in read_dataset(dataset).items():
        people.setdefault(subject, []).append(session)
    random, key, paths = np.random.default_rng(0), folder / "key", [folder / "new.db", folder / "used.db"]
    keygen(key)
    with Gallery.create(paths[0], key_file=key) as gallery:
        for subject, own in people.items():
            gallery.enroll(subject, own[0], force=True)
        modality = gallery._repository.modality
    shutil.copy(*paths)
    subject = next(iter(people))
    real = [session for other, own in people.items() if other != subject for session in own[1:]][:_COPIED]

    def signature(session: Session) -> ReplaySignature:
        return modality.replay_signature(modality.conform(session))

    with Gallery.open(paths[0], key_file=key) as new, Gallery.open(paths[1], key_file=key) as used:
        made = progress.track(range(_ACCEPTED - len(real)), "Storing probes")
        _fill(used, subject, map(signature, real))
        _fill(used, subject, (signature(_noisy(real[number % len(real)], 5, random)) for number in made))
        probe = people[subject][-1]

        def verify(gallery: Gallery) -> None:
            """It is scored and checked, is no copy, and leaves no signature."""
            assert gallery.verify(subject, probe, threshold=1e9).codes == ("score",)
            gallery.unlock(subject)

        before, after = interleaved([lambda _: verify(new), lambda _: verify(used)], _TURNS)
        with used._transaction():
            blocks = list(used._repository.sketches.of(used._repository.person(subject)))
    print(f"{dataset.name}, with probes made from it. {machine()}")
    show("verify", f"{1000 * before:.0f} ms", f"after {_ACCEPTED}: {1000 * after:.0f} ms", f"{after / before:.2f}×")
    show("Added noise", "Copies", "The exact test finds", "Of those, on the shortlist")
    for noise in _NOISE:
        kinds = product(range(len(real)), (False, True))
        copies = [(number, signature(_noisy(real[number], noise, random, cut))) for number, cut in kinds]
        found = [(number, copy) for number, copy in copies if is_copy(copy, signature(real[number]))]
        listed = sum(number in modality.sketcher.shortlists([copy], blocks)[0] for number, copy in found)
        show(noise, len(copies), len(found), listed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    progress.shown.set(True)
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().dataset, Path(scratch))
