"""Bare arrays: NumPy files, MATLAB matrices, and arrays given in Python."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from biometric.readers.contents import LONGEST_RESPONSE_S, Contents, FileRecord, ReadOptions
from biometric.readers.parsing.source import Source, parsing
from biometric.readers.parsing.units import to_microvolts
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.support.hints import option
from biometric.values.session import Array, Event, Recording, Response

TRIAL_CODE = "1"
"""The code of the event at each trial's start."""
_FEWEST_SAMPLES = 16
"""A smaller variable is a setting, not a signal."""
_MOST_LISTED = 12
_AXES = {"sub-averages": 0, "trials": 0, "channels": 1, "samples": 2}
"""Where each axis goes."""

Shape = tuple[int, ...]


def read(source: Source, options: ReadOptions) -> Contents:
    notes = list[str]()
    with parsing(source, "NumPy file"):
        array = load(io.BytesIO(source.whole()), source.size, str(source))
    return Contents("NumPy", [from_array(array, options, str(source), notes)], tuple(notes))


def read_header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    return shape, kind


def load(file: IO[bytes], size: int, source: str) -> Array:
    """The array in a .npy stream of `size` bytes."""
    shape, kind = read_header(file)
    if kind.hasobject or math.prod(shape) * kind.itemsize > size - file.tell():
        cause = "holds pickled objects, which are never loaded" if kind.hasobject else "claims more than it holds"
        raise BiometricError(f"{source} {cause}.", "save a plain array of numbers again.")
    limits.check("values", math.prod(shape), limits.VALUES, source)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def may_be_signal(shape: Shape, kind: np.dtype[Any]) -> bool:
    return kind.kind in "fiu" and math.prod(shape) >= _FEWEST_SAMPLES


def is_time_axis(array: Array) -> bool:
    """A vector that only ever rises."""
    return array.ndim == 1 and bool((array[1:] > array[:-1]).all())


def listing(shapes: Mapping[str, Shape]) -> str:
    shown = [f"{name!r:.80} {shape}" for name, shape in list(shapes.items())[:_MOST_LISTED]]
    if len(shapes) > _MOST_LISTED:
        shown.append(f"and {len(shapes) - _MOST_LISTED} more")
    return ", ".join(shown) or "none"


def choose(candidates: Mapping[str, Shape], wanted: str | None, source: str) -> str:
    """The name of the one array that can be meant."""
    if wanted and wanted in candidates:
        return wanted
    if wanted:
        raise BiometricError(
            f"{source} has no array of samples called {wanted!r:.80}; it has {listing(candidates)}.",
            f"check {option('variable')}.",
        )
    if not candidates:
        raise BiometricError(f"{source} holds no matrix of samples.", "save the signal as a plain array of numbers.")
    if len(candidates) > 1:
        raise BiometricError(
            f"{source} holds several arrays: {listing(candidates)}.", f"choose one with {option('variable')}."
        )
    return next(iter(candidates))


def from_variable(name: str, array: Array, options: ReadOptions, source: str, notes: list[str]) -> FileRecord:
    return replace(from_array(array, options, source, notes), variable=name)


def from_array(array: Array, options: ReadOptions, source: str, notes: list[str]) -> FileRecord:
    """Samples; channels and samples, the longer side being time; or (sub-averages or epochs, channels, samples).

    `options.axes` gives any other order. Trials are laid end to end, with an event at the start of each.
    A structured array is a table: each field is a channel, named with its unit as in `Cz_uV`.
    """
    fields = array.dtype.names or ()
    if fields and array.ndim == 1 and all(name.endswith("_uV") and array.dtype[name].kind == "f" for name in fields):
        array = np.array([array[name] for name in fields])
        options = replace(options, unit=options.unit or "uV", axes=("channels", "samples"))
    if array.dtype.kind not in "fiu" or not 1 <= array.ndim <= 3 or not array.size:
        raise BiometricError(
            f"{source} is an array of {array.dtype.name}, shaped {array.shape}.",
            "give real numbers shaped (samples), (channels, samples) or (sub-averages, channels, samples).",
        )
    limits.check("values", array.size, limits.VALUES, source)
    axes = tuple(axis.strip().casefold().replace("_", "-") for axis in options.axes)
    trials = options.trials or "trials" in axes
    if trials and (options.as_repeats or "sub-averages" in axes):
        raise BiometricError(f"{source} cannot hold both trials and sub-averages.", "say only one of the two.")
    array = _arranged(array, axes or _default_axes(array.shape, trials, source, notes), source)
    repeats, count, samples = array.shape
    if count > limits.CHANNELS:
        raise BiometricError(
            f"{source} has over {limits.CHANNELS:,} channels, which is the limit.",
            f"if its axes were mistaken, {_axes_hint()}",
        )
    rate_hz = options.rate(None, source)
    names = tuple(name.removesuffix("_uV") for name in fields) or tuple(str(channel + 1) for channel in range(count))
    with np.errstate(all="ignore"):
        traces = to_microvolts(np.hstack(list(array)).astype(float), [""] * count, options.unit, source, notes)
    if trials:
        starts = range(0, repeats * samples, samples)
        events = [Event(start, TRIAL_CODE) for start in starts]
        recording = Recording.of(traces, rate_hz, names, source, events, starts[1:])
        return FileRecord.of(replace(recording, epoch_samples=samples))
    if samples > LONGEST_RESPONSE_S * rate_hz:
        return FileRecord.of(
            Recording.of(traces, rate_hz, names, source, breaks=range(samples, repeats * samples, samples))
        )
    return FileRecord.of(Response(traces.reshape(count, repeats, samples).swapaxes(0, 1), rate_hz, 0.0, names, source))


def _default_axes(shape: Shape, trials: bool, source: str, notes: list[str]) -> tuple[str, ...]:
    axes: tuple[str, ...]
    if len(shape) == 1:
        return ("samples",)
    if len(shape) == 2:
        other = "trials" if trials else "channels"
        axes = ("samples", other) if shape[0] > shape[1] else (other, "samples")
        # Unlike channels, trials often outnumber samples.
        doubtful = trials and shape[0] > shape[1]
    else:
        axes = ("trials" if trials else "sub-averages", "channels", "samples")
        doubtful = shape[-1] < max(shape)
    if doubtful:
        reading = ", ".join(f"{length} {axis}" for length, axis in zip(shape, axes))
        notes.append(f"{source} is shaped {shape}, and was read as {reading}. If its axes are others, {_axes_hint()}")
    return axes


def _arranged(array: Array, axes: tuple[str, ...], source: str) -> Array:
    """Shaped (repeats, channels, samples)."""
    places = [_AXES[axis] for axis in axes if axis in _AXES]
    if len(set(places)) < len(axes) or "samples" not in axes:
        raise BiometricError(
            f"Cannot read {source} with {option('axes', tuple(axes)):.90}.",
            "name samples, and if need be channels, and trials or sub-averages, each once.",
        )
    if len(axes) != array.ndim:
        raise BiometricError(
            f"{source} is shaped {array.shape}, but {option('axes')} names {len(axes)}.",
            "name each axis of that shape; MATLAB's axes of length 1 do not count.",
        )
    absent = tuple(place for place in range(3) if place not in places)
    return np.expand_dims(array.transpose(np.argsort(places)), absent)


def _axes_hint() -> str:
    return f"give their order with {option('axes')}, from samples, channels, and trials or sub-averages."
