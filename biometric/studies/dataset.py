"""All of a study's epochs, with what the folds need to know about each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biometric.features.spectra import centred
from biometric.preprocessing.channel_names import find_channels, plain_name
from biometric.preprocessing.rejection import RejectionLimits, reject
from biometric.readers.datasets import list_sessions
from biometric.studies.recipe import Recipe
from biometric.studies.runs import Run, matches, prepare
from biometric.support.errors import BiometricError
from biometric.support.hints import command
from biometric.support.workers import each
from biometric.values.session import Array


@dataclass(frozen=True, eq=False)
class Design:
    """The experimental design: each epoch's person, block, trial and file as numbers, and its first sample there."""

    person: Array
    block: Array
    trial: Array
    run: Array
    start: Array
    samples: int

    def take(self, rows: Array) -> "Design":
        columns = (self.person, self.block, self.trial, self.run, self.start)
        person, block, trial, run, start = (column[rows] for column in columns)
        return Design(person, block, trial, run, start, self.samples)


@dataclass(frozen=True, eq=False)
class Dataset:
    epochs: Array
    rate_hz: float
    channels: tuple[str, ...]
    labels: Sequence[Mapping[str, str]]
    people: Sequence[str]
    design: Design
    dropped: Mapping[str, int]
    notes: Sequence[str]


def load(manifest: Path, recipe: Recipe) -> Dataset:
    tasks = []
    for listed in list_sessions(manifest, every_task=True):
        listed = listed.without_marked_copies()
        for part, row in zip(listed.parts, listed.labels):
            row = {"path": str(part.path), "subject": listed.subject, "session": listed.name, **row}
            if matches(row, {key: values for key, values in recipe.data.where.items() if key.casefold() in row}):
                tasks.append((part, row, recipe))
    runs: list[Run] = each(prepare, tasks, "Cleaning")
    found = [(number, epoch) for number, run in enumerate(runs) for epoch in run.epochs]
    cut_off = sum(run.cut_off for run in runs)
    if not found:
        raise BiometricError(
            f"{manifest} gives no epochs: {len(runs)} file(s) were chosen, and {cut_off} trial(s) did not fit.",
            f"check the recipe's where, classes and window_s; {command('inspect')} lists a file's event codes.",
        )
    channels = _common_channels(runs)
    places = [find_channels(run.channels, channels, run.source) for run in runs]
    epochs = np.array([epoch.data[places[number]] for number, epoch in found])
    people, person = np.unique([epoch.labels["subject"] for _, epoch in found], return_inverse=True)
    reasons = np.empty(len(epochs), object)
    how = recipe.epochs
    limits = RejectionLimits(how.reject_uv, joint_probability_sd=how.joint_probability_sd, kurtosis_sd=how.kurtosis_sd)
    for own in (person == number for number in range(len(people))):
        reasons[own] = reject(centred(epochs[own]), limits)
    blocks = []
    for owner, (number, epoch) in zip(person, found):
        name = epoch.labels.get("block") or ("file", number)
        blocks.append(f"{owner}/{epoch.labels['session']}/{name}")
    block = np.unique(blocks, return_inverse=True)[1]
    trials = [(number, epoch.trial) for number, epoch in found]
    trial = np.unique(trials, axis=0, return_inverse=True)[1]
    run, start = np.array([(number, epoch.start) for number, epoch in found]).T
    dropped = dict(Counter(filter(None, reasons))) | {"not fitting the recording": cut_off}
    kept = np.flatnonzero(reasons == "")
    if not kept.size:
        raise BiometricError(f"Every epoch of {manifest} was rejected.", "check the unit, and the recipe's reject_uv.")
    design = Design(person, block, trial, run, start, epochs.shape[-1]).take(kept)
    labels = [found[row][1].labels for row in kept]
    notes = [note for run in runs for note in run.notes] + _ica_limits(runs)
    return Dataset(epochs[kept], runs[0].rate_hz, channels, labels, people.tolist(), design, dropped, notes)


def _ica_limits(runs: Sequence[Run]) -> list[str]:
    """One note for each cause, since it is mostly the same in every file."""
    notes = []
    for limit in dict.fromkeys(run.ica_limit for run in runs if run.ica_limit):
        first, *others = (run.source for run in runs if run.ica_limit == limit)
        files = f"{first} and {len(others)} more" if others else first
        notes.append(
            f"{files}: ICLabel was trained on 1–100 Hz, but {limit}. Its labels are less sure, muscle most of all. "
            'Use wider-band recordings, or compare with ica = "none".'
        )
    return notes


def _common_channels(runs: Sequence[Run]) -> tuple[str, ...]:
    if other := next((run for run in runs if run.rate_hz != runs[0].rate_hz), None):
        raise BiometricError(f"{other.source} and {runs[0].source} differ in rate.", "set the recipe's resample_hz.")
    usable = set.intersection(*({plain_name(c) for c in run.channels if c not in run.unusable} for run in runs))
    if not usable:
        raise BiometricError("No channel is good in every file.", 'set bad_channels = "keep", or leave files out.')
    return tuple(name for name in runs[0].channels if plain_name(name) in usable)
