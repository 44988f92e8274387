"""Attempts with a challenge at real galleries of Ottawa's people, whose raw blocks are semi-synthetic."""

import random
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks.results.markers import Rows
from benchmarks.results.runs import Runs
from biometric import Gallery
from biometric.simulation.sweeps import PULSES, respond, with_pulses_of
from biometric.stimuli.challenge import Challenge
from biometric.values.session import Session

OWNER, OWN_PULSES, TODAYS_PULSES = KINDS = (
    "The owner",
    "The owner's recording, played with its own pulses",
    "The owner's recording, played beside today's pulses",
)


def attempt(gallery: Gallery, subject: str, session: Session, kind: str, seed: int) -> tuple[bool, float]:
    """Whether it was accepted, and the minutes of sound. A played recording is a new one for each block."""
    noise, minutes, vowels = np.random.default_rng(seed), 0.0, gallery._requirements().vowels()
    gallery.unlock(subject)
    with (
        patch.object(secrets, "SystemRandom", return_value=random.Random(seed)),
        gallery.attempt(subject, challenge=True) as claim,
    ):
        while claim.status.decision == "continue":
            assert claim._expected.challenge
            block = respond(session, claim._expected.challenge, noise)
            minutes += block.recorded_s / 60
            if kind != OWNER:
                played = respond(session, Challenge.draw(vowels), noise)
                block = played if kind == OWN_PULSES else with_pulses_of(played, block)
            claim.add(block, pulses=PULSES)
        return bool(claim.finish()), minutes


def outcomes(sessions: Mapping[tuple[str, str], Session], kind: str) -> Iterator[tuple[bool, float]]:
    """Each day is enrolled in turn. Someone whose enrolment is refused makes no claim."""
    for day, other in (("test", "retest"), ("retest", "test")):
        with (
            tempfile.TemporaryDirectory() as folder,
            Gallery.create(Path(folder) / "lab.db", passphrase=secrets.token_hex()) as gallery,
        ):
            names = [name for (name, on), session in sessions.items() if on == day and gallery.enroll(name, session)]
            for seed, name in enumerate(names):
                yield attempt(gallery, name, sessions[name, other], kind, seed)


def challenge(runs: Runs) -> Rows:
    rows = [["At the electrodes, **semi-synthetic**", "Accepted", "Median minutes"]]
    for kind in KINDS:
        accepted, minutes = zip(*outcomes(dict(runs.dataset("ottawa-ffr")), kind))
        rows.append([kind, f"{sum(accepted)} of {len(accepted)}", f"{median(minutes):.2f}"])
    return rows
