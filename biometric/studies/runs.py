"""Cleans one recording and cuts it into labelled epochs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from biometric.preprocessing import ica, spatial
from biometric.preprocessing.channels import bad_channels
from biometric.preprocessing.continuous import filtered_in_microvolts
from biometric.preprocessing.windows import sliding_windows
from biometric.readers.contents import ReadOptions
from biometric.readers.events import read_events
from biometric.readers.folders import Part
from biometric.readers.sessions import read_runs
from biometric.studies.recipe import Epochs, Recipe, Values
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Recording


@dataclass(frozen=True, eq=False)
class Epoch:
    data: Array
    labels: Mapping[str, str]
    trial: int
    """Sliding windows from one trial or segment share its number."""
    start: int


@dataclass(eq=False)
class Run:
    source: str
    rate_hz: float
    channels: tuple[str, ...]
    epochs: list[Epoch] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)
    """Bad channels that were not mended."""
    cut_off: int = 0
    notes: list[str] = field(default_factory=list)
    ica_limit: str = ""
    """Why ICLabel did not get its band, if it did not."""


def has_value(value: str, listed: list[str]) -> bool:
    return value.casefold() in map(str.casefold, listed)


def matches(labels: Mapping[str, str], where: Values) -> bool:
    return all(has_value(labels.get(column.casefold(), ""), listed) for column, listed in where.items())


def prepare(part: Part, row: Mapping[str, str], recipe: Recipe) -> Run:
    how = recipe.cleaning
    options = ReadOptions(recipe.data.rate_hz or None, recipe.data.unit or None, channels=tuple(recipe.data.channels))
    [recorded], notes = read_runs([part], options)
    clean, steps = filtered_in_microvolts(recorded, how.band_hz, how.notch_hz, how.resample_hz)
    run = Run(recorded.source, clean.rate_hz, clean.channels, notes=notes)
    data = clean.read()
    mend = False
    if bad := bad_channels(recorded.read(), data):
        good = [name for place, name in enumerate(run.channels) if place not in bad]
        mend = how.bad_channels == "interpolate" and spatial.is_placed(good) and spatial.is_placed(run.channels)
        if mend:
            data = spatial.interpolate(data, run.channels, list(bad))
            outcome = "interpolated"
        elif how.bad_channels == "keep":
            outcome = "kept"
        else:
            run.unusable = [run.channels[place] for place in bad]
            outcome = "dropped from the study"
        steps += [f"Channel {run.channels[place]} is {cause}, and was {outcome}." for place, cause in bad.items()]
    if how.ica != "none":
        places = [place for place, name in enumerate(run.channels) if name not in run.unusable]
        names = [run.channels[place] for place in places]
        wide = ica.wide_band(recorded, how.notch_hz)
        copy = spatial.interpolate(wide.read(), run.channels, list(bad)) if mend else wide.read()
        fitted = Recording.of(copy[places], wide.rate_hz, names)
        run.ica_limit = ica.band_limit(fitted)
        seed = recipe.validation.seed
        data[places], removed = ica.remove_artefacts(data[places], fitted, how.ica, how.ica_probability, seed)
        if removed:
            steps.append(f"ICA removed: {', '.join(removed)}.")
    run.notes += [f"{run.source}: {step}" for step in steps]
    extra = [labels for _, labels in read_events(part.events, recorded)] if part.events else [{}] * len(clean.events)
    for trial, (span, labels) in enumerate(_trials(clean, extra, recipe)):
        labels = {**row, **labels}
        if not _wanted(labels, recipe):
            continue
        windows = _windows(span, recipe.epochs, run.rate_hz)
        if not windows or not any(span.start >= whole.start and span.stop <= whole.stop for whole in clean.segments):
            run.cut_off += 1
            continue
        run.epochs += [Epoch(data[:, w.start : w.stop].astype(np.float32), labels, trial, w.start) for w in windows]
    return run


def _trials(
    recording: Recording, extra: list[dict[str, str]], recipe: Recipe
) -> Iterator[tuple[range, dict[str, str]]]:
    if recipe.epochs.around == "segments":
        starts = dict(recording.events)
        yield from ((segment, {"event": starts.get(segment.start, "")}) for segment in recording.segments)
        return
    if not recording.events:
        raise BiometricError(f"{recording.source} has no events.", 'give its events_path, or set around = "segments".')
    start, end = recipe.epochs.window_s
    for event, labels in zip(recording.events, extra):
        first = event.sample + round(start * recording.rate_hz)
        yield range(first, first + round((end - start) * recording.rate_hz)), labels | {"event": event.code}


def _wanted(labels: Mapping[str, str], recipe: Recipe) -> bool:
    column = recipe.labels.column.casefold()
    for needed in (column, *recipe.data.where, *(key for where in recipe.labels.subsets.values() for key in where)):
        if needed.casefold() not in labels:
            raise BiometricError(
                f"There is no label {needed!r} for {labels.get('path')}.", f"it has {', '.join(labels)}."
            )
    classes = [values for task in recipe.labels.groupings.values() for values in task.values()]
    listed = [value for values in classes for value in values]
    has_class = has_value(labels[column], listed) if classes else bool(labels[column])
    return has_class and matches(labels, recipe.data.where)


def _windows(span: range, how: Epochs, rate_hz: float) -> list[range]:
    if not how.sliding_s:
        return [span]
    length = round(how.sliding_s * rate_hz)
    step = round((how.sliding_s - how.overlap_s) * rate_hz)
    trim = round(how.trim_s * rate_hz)
    return sliding_windows(range(span.start + trim, span.stop - trim), length, max(step, 1))
