"""MATLAB files: matrices, plain or inside structs, or an EEGLAB set."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.formats import eeglab, matrix
from biometric.readers.parsing.source import Source, Stage, parsing
from biometric.support import limits
from biometric.support.errors import BiometricError, require
from biometric.support.hints import option
from biometric.values.session import Array

_HEADER = 128
_COMPRESSED = 15


def read(source: Source, options: ReadOptions) -> Contents:
    with parsing(source, "MATLAB file"):
        variables = _load_hdf5(source) if source.head.startswith(b"MATLAB 7.3") else _load_classic(source)
        header = variables.get("EEG", variables)
        if isinstance(header, dict) and {"srate", "nbchan", "pnts", "data"} <= header.keys():
            return eeglab.read(source, header, options)
        arrays = {name: array for key, value in variables.items() for name, array in _arrays(key, value)}
    signals = {
        name: array
        for name, array in arrays.items()
        if name == options.variable
        or (matrix.may_be_signal(array.shape, array.dtype) and not matrix.is_time_axis(array))
    }
    shapes = {name: array.shape for name, array in signals.items()}
    notes: list[str] = []
    # Each plain variable is a record, so that --record picks among them too.
    names = [name for name in signals if name in variables]
    if options.variable or not names:
        names = [matrix.choose(shapes, options.variable, str(source))]
    elif nested := {name: shape for name, shape in shapes.items() if name not in variables}:
        notes.append(
            f"{source}: left out {matrix.listing(nested)}. To read one of them, name it with {option('variable')}."
        )
    limits.check("records", len(names), limits.RECORDS, str(source))
    limits.check("values", sum(signals[name].size for name in names), limits.VALUES, str(source))
    records = [matrix.from_variable(name, signals[name], options, str(source), notes) for name in names]
    return Contents("MATLAB", records, tuple(notes))


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Every array of numbers, by its dotted name. The members of cells and struct arrays count from 1."""
    if name.startswith("__"):
        return
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        yield name, value
    elif isinstance(value, dict):
        for field, member in value.items():
            yield from _arrays(f"{name}.{field}", member)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, member in enumerate(value, 1):
            yield from _arrays(f"{name}.{number}", member)


def _load_classic(source: Source) -> dict[str, Any]:
    from scipy.io import loadmat

    data = source.whole()
    place = _HEADER
    unpacked = 0
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    while place + tag.size <= len(data):
        kind, size = tag.unpack_from(data, place)
        body = data[place + tag.size : place + tag.size + size]
        place = place + tag.size + size
        if len(body) < size:
            raise BiometricError(f"{source} claims more than it holds.", "it may be truncated; copy it again.")
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and (block := stream.decompress(body, 16 * limits.MIB)):
            body = stream.unconsumed_tail
            unpacked = unpacked + len(block)
            limits.check("bytes once unpacked", unpacked, limits.MEMORY_BYTES, str(source))
    return loadmat(io.BytesIO(data), simplify_cells=True)


def _load_hdf5(source: Source) -> dict[str, Any]:
    require("eeg", "h5py", "pymatreader")
    import h5py
    import pymatreader

    with h5py.File(io.BytesIO(source.whole())) as file:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        items = [file[name] for name, link in links if isinstance(link, h5py.HardLink)]
        sets = [item for item in items if isinstance(item, h5py.Dataset)]
        if len(items) < len(links) or any(item.external or item.is_virtual for item in sets):
            raise BiometricError(f"{source} refers to other files, which are never opened.", "save it as one file.")
        limits.check("bytes once unpacked", sum(item.nbytes for item in sets), limits.MEMORY_BYTES, str(source))
    stage = Stage()
    return pymatreader.read_mat(stage.put(source, ".mat"))
