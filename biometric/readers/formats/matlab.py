"""MATLAB files: plain matrices, or an EEGLAB set."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from biometric import limits
from biometric.errors import BiometricError, require
from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.formats import eeglab
from biometric.readers.formats.matrix import from_array
from biometric.readers.parsing.source import Source, Stage, parsing

_HEADER = 128
_COMPRESSED = 15
_FEWEST_SAMPLES = 16
"""A smaller variable is a setting, not a signal."""


def read(source: Source, options: ReadOptions) -> Contents:
    with parsing(source, "MATLAB file"):
        variables = _load_hdf5(source) if source.head.startswith(b"MATLAB 7.3") else _load_classic(source)
        header = variables.get("EEG", variables)
        if isinstance(header, dict) and {"srate", "nbchan", "pnts", "data"} <= header.keys():
            return eeglab.read(source, header, options)
    arrays = [v for v in variables.values() if isinstance(v, np.ndarray) and v.dtype.kind in "fiu"]
    # A vector that only ever rises is a time axis.
    signals = [a for a in arrays if a.size >= _FEWEST_SAMPLES and not (a.ndim == 1 and (a[1:] > a[:-1]).all())]
    if not signals:
        raise BiometricError(f"{source} holds no matrix of samples.", "save the signal as a plain variable.")
    notes: list[str] = []
    return Contents("MATLAB", [from_array(signal, options, str(source), notes) for signal in signals], tuple(notes))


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
