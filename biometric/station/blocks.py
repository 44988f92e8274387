"""Blocks as files for the server, and the server's sounds as arrays."""

import io
import tempfile
import wave
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from biometric.readers.writing import write_session
from biometric.station.client import Upload
from biometric.stimuli.vowels import RATE_HZ
from biometric.support.errors import BiometricError
from biometric.values.session import Array, Recording, Session

PULSES = "Pulses"
"""What the pulses' channel is called in an upload. A table's column called Trigger or Status is not read as signal."""
FULL_SCALE = 32768


def recording_upload(recording: Recording, query: Mapping[str, Any]) -> Upload:
    """A structured array keeps the channels' names, is quick to read, and needs no extra on the server."""
    layout = [(f"{name}_uV", "<f4") for name in recording.channels]
    np.save(file := io.BytesIO(), np.rec.fromarrays(list(recording.read()), layout))
    return Upload({"block.npy": file.getvalue()}, {"rate": recording.rate_hz, **query})


def export_upload(session: Session) -> Upload:
    with tempfile.TemporaryDirectory(prefix="biometric-station-") as folder:
        write_session(session, Path(folder))
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        return Upload({path.relative_to(folder).as_posix(): path.read_bytes() for path in paths})


def read_sound(wav: bytes) -> Array:
    """(frames, 2) floats within ±1."""
    try:
        with wave.open(io.BytesIO(wav)) as file:
            if (file.getnchannels(), file.getsampwidth(), file.getframerate()) == (2, 2, RATE_HZ) and file.getnframes():
                return np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, 2) / FULL_SCALE
    except (wave.Error, EOFError, ValueError):
        pass
    raise BiometricError("The server's sound is not a 16-bit stereo WAV at 48 kHz.", "tell the gallery's operator.")
